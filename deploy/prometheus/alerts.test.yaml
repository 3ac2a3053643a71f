# Run with: promtool test rules alerts.test.yaml
# Each alert is silent at first, then fires for the series that is at fault and for no other.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{instance="x"}', values: 1 0x30 }
      - { series: 'colorcdn_process_resident_bytes{instance="x"}', values: 1 stale }
      - { series: 'up{instance="unrelated"}', values: 0x30 }
      - { series: 'up{instance="well"}', values: 1x30 }
      - { series: 'colorcdn_process_resident_bytes{instance="well"}', values: 1x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnServiceUnreachable }
      - eval_time: 20m
        alertname: ColorcdnServiceUnreachable
        exp_alerts:
          - exp_labels: { severity: warning, instance: x }
            exp_annotations: { summary: "x does not answer its scrapes" }

  - interval: 1m
    input_series:
      - { series: "colorcdn_controller_store_up", values: 1 stale }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnNoController }
      - eval_time: 20m
        alertname: ColorcdnNoController
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "No controller is running" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_controller_store_up{instance="x"}', values: 1 0x30 }
      - { series: 'colorcdn_controller_store_up{instance="well"}', values: 1x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnStoreDown }
      - eval_time: 20m
        alertname: ColorcdnStoreDown
        exp_alerts:
          - exp_labels: { severity: critical, instance: x }
            exp_annotations: { summary: "Controller x cannot reach its store" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_controller_nodes{state="down",instance="x"}', values: 0 2x30 }
      - { series: 'colorcdn_controller_nodes{state="down",instance="y"}', values: 0 2x30 }
      - { series: 'colorcdn_controller_nodes{state="up"}', values: 5x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnNodesDown }
      - eval_time: 20m
        alertname: ColorcdnNodesDown
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Edges that are down: 2" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_controller_job_seconds_count{kind="purge",outcome="failed"}', values: _x5 1x30 }
      - { series: 'colorcdn_controller_job_seconds_count{kind="recolor",outcome="done"}', values: 0+1x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnJobsFailing }
      - eval_time: 20m
        alertname: ColorcdnJobsFailing
        exp_alerts:
          - exp_labels: { severity: warning, kind: purge }
            exp_annotations: { summary: "A purge job has failed" }

  - interval: 1m
    input_series:
      - { series: "colorcdn_controller_plan_timestamp_seconds", values: -89940x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnPlanOld }
      - eval_time: 20m
        alertname: ColorcdnPlanOld
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The plan is more than a day old" }

  - interval: 1m
    input_series:
      - { series: "colorcdn_controller_report_backlog_bytes", values: 8000000 40000000x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnReportsPilingUp }
      - eval_time: 20m
        alertname: ColorcdnReportsPilingUp
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "Reports arrive faster than they are folded" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_edge_responses_total{service="vod",status="5xx"}', values: 0+60x30 }
      - { series: 'colorcdn_edge_responses_total{service="vod",status="2xx"}', values: 0+540x30 }
      - { series: 'colorcdn_edge_responses_total{service="quiet",status="5xx"}', values: 0+1x30 }
      - { series: 'colorcdn_edge_responses_total{service="well",status="5xx"}', values: 0+60x30 }
      - { series: 'colorcdn_edge_responses_total{service="well",status="2xx"}', values: 0+60000x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnViewerErrors }
      - eval_time: 20m
        alertname: ColorcdnViewerErrors
        exp_alerts:
          - exp_labels: { severity: critical, service: vod }
            exp_annotations: { summary: '10% of the responses of service "vod" are errors' }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_edge_origin_bytes_total{service="vod"}', values: 0+900000000x30 }
      - { series: 'colorcdn_edge_sent_bytes_total{service="vod",to="viewer"}', values: 0+1000000000x30 }
      - { series: 'colorcdn_edge_sent_bytes_total{service="vod",to="peer"}', values: 0+1000000000x30 }
      - { series: 'colorcdn_edge_origin_bytes_total{service="quiet"}', values: 0+9x30 }
      - { series: 'colorcdn_edge_sent_bytes_total{service="quiet",to="viewer"}', values: 0+9x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnOriginShareHigh }
      - eval_time: 20m
        alertname: ColorcdnOriginShareHigh
        exp_alerts:
          - exp_labels: { severity: warning, service: vod }
            exp_annotations: { summary: 'Origins send 90% of the bytes of service "vod"' }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_edge_plan_version{instance="x"}', values: 1x30 }
      - { series: 'colorcdn_edge_plan_version{instance="well"}', values: 1 1 2x30 }
      - { series: "colorcdn_controller_plan_version", values: 1 2x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnEdgeBehindPlan }
      - eval_time: 20m
        alertname: ColorcdnEdgeBehindPlan
        exp_alerts:
          - exp_labels: { severity: warning, instance: x }
            exp_annotations: { summary: "Edge x does not follow the plan in force" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_edge_disk_failing{instance="x"}', values: 0 1x30 }
      - { series: 'colorcdn_edge_disk_failing{instance="well"}', values: 1 0x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnDiskFailing }
      - eval_time: 20m
        alertname: ColorcdnDiskFailing
        exp_alerts:
          - exp_labels: { severity: warning, instance: x }
            exp_annotations: { summary: "Edge x cannot write to its disk" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_edge_refused_connections_total{instance="x"}', values: 0+5x30 }
      - { series: 'colorcdn_edge_refused_connections_total{instance="well"}', values: 0 5x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnConnectionsRefused }
      - eval_time: 20m
        alertname: ColorcdnConnectionsRefused
        exp_alerts:
          - exp_labels: { severity: critical, instance: x }
            exp_annotations: { summary: "Edge x is at its limit of connections" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_edge_certificate_expiry_seconds{file="old.crt"}', values: 1000000x30 }
      - { series: 'colorcdn_edge_certificate_expiry_seconds{file="new.crt"}', values: 7000000x30 }
      - { series: 'colorcdn_controller_certificate_expiry_seconds{file="api.crt"}', values: 1000000x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnCertificateExpiring }
      - eval_time: 20m
        alertname: ColorcdnCertificateExpiring
        exp_alerts:
          - exp_labels: { severity: warning, file: old.crt }
            exp_annotations: { summary: "Certificate old.crt expires within 14 days" }
          - exp_labels: { severity: warning, file: api.crt }
            exp_annotations: { summary: "Certificate api.crt expires within 14 days" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_edge_bad_certificates{instance="x"}', values: 0 1x30 }
      - { series: 'colorcdn_resolver_bad_certificates{instance="r"}', values: 0 1x30 }
      - { series: 'colorcdn_edge_bad_certificates{instance="well"}', values: 0x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnCertificateUnusable }
      - eval_time: 20m
        alertname: ColorcdnCertificateUnusable
        exp_alerts:
          - exp_labels: { severity: warning, instance: x }
            exp_annotations: { summary: "x cannot load a certificate" }
          - exp_labels: { severity: warning, instance: r }
            exp_annotations: { summary: "r cannot load a certificate" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_resolver_edges{instance="x",health="up"}', values: 3 0x30 }
      - { series: 'colorcdn_resolver_edges{instance="x",health="down"}', values: 0x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnNoEdgeToOffer }
      - eval_time: 20m
        alertname: ColorcdnNoEdgeToOffer
        exp_alerts:
          - exp_labels: { severity: critical, instance: x, health: up }
            exp_annotations: { summary: "Resolver x knows no healthy edge with room" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_resolver_controller_up{instance="x"}', values: 1 0x30 }
      - { series: 'colorcdn_resolver_controller_up{instance="well"}', values: 1x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnResolverCutOff }
      - eval_time: 20m
        alertname: ColorcdnResolverCutOff
        exp_alerts:
          - exp_labels: { severity: warning, instance: x }
            exp_annotations: { summary: "Resolver x cannot reach a controller" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_resolver_dns_queries_total{instance="x",result="limited"}', values: 0+600x30 }
      - { series: 'colorcdn_resolver_dns_queries_total{instance="well",result="dropped"}', values: 0+600x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnDnsRateLimited }
      - eval_time: 20m
        alertname: ColorcdnDnsRateLimited
        exp_alerts:
          - exp_labels: { severity: warning, instance: x }
            exp_annotations: { summary: "Resolver x is holding back answers" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_resolver_geo_file_bad{instance="x",file="geofeed"}', values: 0 1x30 }
      - { series: 'colorcdn_resolver_geo_file_bad{instance="x",file="maxmind"}', values: 0x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnGeoFileUnusable }
      - eval_time: 20m
        alertname: ColorcdnGeoFileUnusable
        exp_alerts:
          - exp_labels: { severity: warning, instance: x, file: geofeed }
            exp_annotations: { summary: "Resolver x cannot reload its geofeed file" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_controller_config_file_refused{instance="x"}', values: 0 1x30 }
      - { series: 'colorcdn_controller_config_file_refused{instance="well"}', values: 0x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnConfigFileRefused }
      - eval_time: 20m
        alertname: ColorcdnConfigFileRefused
        exp_alerts:
          - exp_labels: { severity: warning, instance: x }
            exp_annotations: { summary: "Controller x refuses its config file" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_controller_config_file_differs{instance="x"}', values: 0 1x30 }
      - { series: 'colorcdn_controller_config_file_differs{instance="well"}', values: 0x30 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnConfigFileDiffers }
      - eval_time: 20m
        alertname: ColorcdnConfigFileDiffers
        exp_alerts:
          - exp_labels: { severity: warning, instance: x }
            exp_annotations: { summary: "Controller x has another config file than the one in force" }

  - interval: 1m
    input_series:
      - { series: 'colorcdn_rollout_stalled_seconds{instance="x"}', values: 0+60x30 }
      - { series: 'colorcdn_rollout_stalled_seconds{instance="slow"}', values: 0+60x9 0+60x14 0+60x5 }
    alert_rule_test:
      - { eval_time: 2m, alertname: ColorcdnRolloutStalled }
      - eval_time: 20m
        alertname: ColorcdnRolloutStalled
        exp_alerts:
          - exp_labels: { severity: warning, instance: x }
            exp_annotations: { summary: "The rollout at x has not moved for 15 minutes" }
