// Evaluates network policies by their rules, without a network plugin.
import { matches, ofKind } from './kustomize.ts';

/** Peers that are no pods of the CDN. */
export const OTHERS = {
  outside: {},
  stranger: { namespace: {} },
  admin: { namespace: { 'colorcdn/admin': 'true' } },
  prometheus: { namespace: { 'kubernetes.io/metadata.name': 'monitoring' } },
};

/** Whether the policies let a connection through. A peer is `{ labels }` of a pod here, `{ namespace }` or `{}`. */
export function allows(objects, from, to, port: number, protocol = 'TCP'): boolean {
  const isPeer = (peer, { podSelector, namespaceSelector, ipBlock }) => {
    if (podSelector) return peer.labels && matches(podSelector.matchLabels, peer.labels);
    if (ipBlock) return !peer.labels && !peer.namespace;
    return (peer.labels || peer.namespace) && matches(namespaceSelector.matchLabels, peer.namespace ?? {});
  };
  const isPort = (rule) => rule.port === port && (rule.protocol ?? 'TCP') === protocol;
  const passes = (pod, type: string, side: string, peer) =>
    !pod.labels ||
    ofKind(objects, 'NetworkPolicy')
      .filter(
        ({ spec }) => spec.policyTypes.includes(type) && matches(spec.podSelector.matchLabels, pod.labels),
      )
      .flatMap(({ spec }) => spec[type.toLowerCase()] ?? [])
      .some(
        (rule) =>
          (rule.ports?.some(isPort) ?? true) && (rule[side]?.some((each) => isPeer(peer, each)) ?? true),
      );
  return passes(from, 'Egress', 'to', to) && passes(to, 'Ingress', 'from', from);
}
