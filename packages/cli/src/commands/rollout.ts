import type { Endpoint, LogLevel } from '@colorcdn/runtime';
import type { Command } from 'commander';
import { flag, logLevelFlag, opsFlag, requiredFlag } from '../input/flags.ts';
import { type Parser, parsePath, refuse } from '../input/values.ts';
import { serve } from './serve.ts';

const SERVICE_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';

interface Flags {
  namespace: string;
  selector: string;
  serviceAccount: string;
  ops?: Endpoint;
  logLevel: LogLevel;
}

const parseNamespace: Parser<string> = (text, place) =>
  /^[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?$/.test(text) ? text : refuse(text, place, "a namespace's name");

/** The API server checks the syntax. A blank one would match every pod. */
const parseSelector: Parser<string> = (text, place) =>
  text.trim() || refuse(text, place, 'a label selector, such as app.kubernetes.io/name=edge');

export function addRolloutCommand(program: Command): void {
  program
    .command('rollout')
    .description('replace outdated edges one at a time, from a pod in their Kubernetes cluster')
    .addOption(requiredFlag('--namespace <NAME>', "the edges' namespace", parseNamespace))
    .addOption(
      requiredFlag(
        '--selector <LABELS>',
        "a label selector that matches the edges' StatefulSets and their pods",
        parseSelector,
      ),
    )
    .addOption(flag('--service-account <DIR>', 'folder with token and ca.crt', parsePath, SERVICE_ACCOUNT))
    .addOption(opsFlag())
    .addOption(logLevelFlag())
    .action(run);
}

function run({ logLevel, ...options }: Flags): Promise<void> {
  return serve('rollout', logLevel, async (logger) => {
    const { startRollout } = await import('../rollout/rollout.ts');
    return startRollout({ ...options, logger });
  });
}
