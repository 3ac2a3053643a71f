import { listed } from '../config/fleet.ts';
import type { Follower } from '../config-file/followers.ts';
import { type ChosenText, MAX_COPY_LAG_MS } from '../config-file/precedence.ts';
import type { Finding } from './findings.ts';

const subject = 'config-file';

const namesOf = (followers: Follower[]): string => listed(followers.map(({ name }) => name).sort());

/** `version` is that of the config in force, if there is one. */
export function configFileFindings(
  { choice, followers }: { choice: ChosenText | undefined; followers: Follower[] },
  version: number | undefined,
): Finding[] {
  const findings: Finding[] = [];
  const refusing = followers.filter(({ refusal }) => refusal !== undefined);
  if (refusing[0]) {
    findings.push({
      kind: 'config-refused',
      subject,
      severity: 'warning',
      what: `the config file is refused by controller ${namesOf(refusing)}: ${refusing[0].refusal}`,
      advice: `${version ? `Config ${version} stays in force` : 'There is no config to serve'} until that is mended.`,
    });
  }
  const differing = followers.filter(
    ({ digest, refusal }) => !refusal && digest && digest !== choice?.digest,
  );
  if (differing.length > 0) {
    findings.push({
      kind: 'config-differs',
      subject,
      severity: 'warning',
      what: `controller ${namesOf(differing)} has a config file or a secret other than those in force`,
      advice: 'Check that every controller gets the same files and variables.',
      graceMs: MAX_COPY_LAG_MS,
    });
  }
  const undone = followers.find((follower) => follower.undone)?.undone;
  if (undone) {
    findings.push({
      kind: 'config-undone',
      subject,
      severity: 'warning',
      what: `config ${undone}, which was made through the API, has been undone by the config file`,
      advice: 'Make that change in the file, and upgrade any controller of release 0.1.0.',
    });
  }
  const warnings = new Set(followers.flatMap((follower) => follower.warnings));
  if (warnings.size > 0) {
    findings.push({
      kind: 'config-warning',
      subject,
      severity: 'notice',
      what: `the config file has warnings: ${[...warnings].join('; ')}`,
      advice: 'Edit the file if that was not meant.',
    });
  }
  return findings;
}
