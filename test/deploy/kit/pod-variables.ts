import type { Namespace } from './namespace.ts';

type Variables = Record<string, string>;

/** A container's variables. `pod` has its object, its own address and its node's. */
export async function variablesOf(pod, namespace: Namespace): Promise<Variables> {
  const { envFrom = [], env = [] } = pod.object.spec.containers[0];
  const variables: Variables = {};
  for (const { configMapRef } of envFrom)
    Object.assign(variables, await namespace.configMap(configMapRef.name));
  for (const { name, value, valueFrom: { fieldRef, secretKeyRef: secret } = {} } of env) {
    if (secret) variables[name] = (await namespace.secret(secret.name))[secret.key];
    else variables[name] = fieldRef ? fieldOf(pod, fieldRef.fieldPath) : expand(value, variables);
    if (variables[name] !== undefined) continue;
    if (!secret?.optional) throw new Error(`${name} has no value`);
    delete variables[name];
  }
  return variables;
}

/** As in Kubernetes, a variable that isn't defined by then stays as it is written. */
export function expand(text: string, variables: Variables): string {
  return text.replace(/\$\((\w+)\)/g, (whole, name) => variables[name] ?? whole);
}

function fieldOf({ object: { metadata, spec }, address, nodeAddress }, path: string): string {
  const [, label] = /^metadata\.labels\['(.+)'\]$/.exec(path) ?? [];
  const fields = {
    'metadata.name': metadata.name,
    'metadata.namespace': metadata.namespace,
    'spec.nodeName': spec.nodeName,
    'status.podIP': address,
    'status.hostIP': nodeAddress,
  };
  return label ? metadata.labels[label] : fields[path];
}
