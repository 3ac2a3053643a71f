# docs/operate/alerts.md says what to do about each alert. No rule depends on the names of your scrape jobs.
groups:
  - name: colorcdn
    rules:
      - alert: ColorcdnServiceUnreachable
        expr: up == 0 and on (job, instance) max_over_time(colorcdn_process_resident_bytes[1d])
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer its scrapes"

      - alert: ColorcdnNoController
        expr: absent(colorcdn_controller_store_up)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No controller is running"

      - alert: ColorcdnStoreDown
        expr: colorcdn_controller_store_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Controller {{ $labels.instance }} cannot reach its store"

      - alert: ColorcdnConfigFileRefused
        expr: colorcdn_controller_config_file_refused == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Controller {{ $labels.instance }} refuses its config file"

      - alert: ColorcdnConfigFileDiffers
        expr: colorcdn_controller_config_file_differs == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Controller {{ $labels.instance }} has another config file than the one in force"

      - alert: ColorcdnNodesDown
        expr: max(colorcdn_controller_nodes{state="down"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Edges that are down: {{ $value }}"

      - alert: ColorcdnJobsFailing
        # The series is born at the first failure, which increase() alone would miss.
        expr: |
          sum by (kind) (increase(colorcdn_controller_job_seconds_count{outcome="failed"}[30m])) > 0
          or sum by (kind) (
            colorcdn_controller_job_seconds_count{outcome="failed"}
            unless last_over_time(colorcdn_controller_job_seconds_count{outcome="failed"}[1d] offset 30m)
          )
        labels: { severity: warning }
        annotations:
          summary: "A {{ $labels.kind }} job has failed"

      - alert: ColorcdnPlanOld
        expr: time() - max(colorcdn_controller_plan_timestamp_seconds != 0) > 25 * 3600
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The plan is more than a day old"

      - alert: ColorcdnReportsPilingUp
        expr: max(colorcdn_controller_report_backlog_bytes) > 32 * 2 ^ 20
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Reports arrive faster than they are folded"

      - alert: ColorcdnViewerErrors
        expr: |
          sum by (service) (rate(colorcdn_edge_responses_total{status="5xx"}[5m]))
            / sum by (service) (rate(colorcdn_edge_responses_total[5m])) > 0.02
          and sum by (service) (rate(colorcdn_edge_responses_total{status="5xx"}[5m])) > 0.1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $value | humanizePercentage }} of the responses of service "{{ $labels.service }}" are errors'

      - alert: ColorcdnOriginShareHigh
        expr: |
          sum by (service) (rate(colorcdn_edge_origin_bytes_total[15m]))
            / sum by (service) (rate(colorcdn_edge_sent_bytes_total{to="viewer"}[15m])) > 0.8
          and sum by (service) (rate(colorcdn_edge_sent_bytes_total{to="viewer"}[15m])) > 1e6
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'Origins send {{ $value | humanizePercentage }} of the bytes of service "{{ $labels.service }}"'

      - alert: ColorcdnEdgeBehindPlan
        expr: colorcdn_edge_plan_version != on () group_left () max(colorcdn_controller_plan_version)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Edge {{ $labels.instance }} does not follow the plan in force"

      - alert: ColorcdnRolloutStalled
        expr: colorcdn_rollout_stalled_seconds > 15 * 60
        labels: { severity: warning }
        annotations:
          summary: "The rollout at {{ $labels.instance }} has not moved for 15 minutes"

      - alert: ColorcdnDiskFailing
        expr: colorcdn_edge_disk_failing == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Edge {{ $labels.instance }} cannot write to its disk"

      - alert: ColorcdnConnectionsRefused
        expr: rate(colorcdn_edge_refused_connections_total[2m]) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Edge {{ $labels.instance }} is at its limit of connections"

      - alert: ColorcdnCertificateExpiring
        expr: >
          min by (file) (
            colorcdn_edge_certificate_expiry_seconds
            or colorcdn_resolver_certificate_expiry_seconds
            or colorcdn_controller_certificate_expiry_seconds
          ) - time() < 14 * 86400
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Certificate {{ $labels.file }} expires within 14 days"

      - alert: ColorcdnCertificateUnusable
        expr: (colorcdn_edge_bad_certificates or colorcdn_resolver_bad_certificates or colorcdn_controller_bad_certificates) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot load a certificate"

      - alert: ColorcdnNoEdgeToOffer
        expr: colorcdn_resolver_edges{health="up"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Resolver {{ $labels.instance }} knows no healthy edge with room"

      - alert: ColorcdnResolverCutOff
        expr: colorcdn_resolver_controller_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Resolver {{ $labels.instance }} cannot reach a controller"

      - alert: ColorcdnDnsRateLimited
        expr: sum by (instance) (rate(colorcdn_resolver_dns_queries_total{result=~"limited|slipped"}[5m])) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Resolver {{ $labels.instance }} is holding back answers"

      - alert: ColorcdnGeoFileUnusable
        expr: colorcdn_resolver_geo_file_bad == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Resolver {{ $labels.instance }} cannot reload its {{ $labels.file }} file"
