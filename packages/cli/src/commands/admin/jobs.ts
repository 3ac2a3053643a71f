// Following a job, and naming the nodes that it still owes.
import { setTimeout as sleep } from 'node:timers/promises';
import type { AdminClient, Job } from '../../admin-client.ts';
import { Failure, printWarning } from '../../failure.ts';
import { printNotes } from '../../input/notes.ts';
import { harmless } from './cells.ts';
import { table, type View } from './views.ts';

const POLL_EVERY_MS = 250;
const MAX_NAMED_NODES = 5;

export const jobsView: View = ({ jobs }) => {
  const rows = (jobs as Job[]).map((job) => ({
    ...job,
    owed: namesOf(job.owed, job.owedCount) || undefined,
  }));
  return table('jobs', 'id kind state createdAt finishedAt owed error')({ jobs: rows });
};

function namesOf(owed: Job['owed'] = [], count = owed.length): string {
  const names = owed.slice(0, MAX_NAMED_NODES).map(({ id, reason }) => `${id} (${reason})`);
  return names.join(', ') + (count > names.length ? ` and ${count - names.length} more` : '');
}

/** A node that is `pending` is heard, and as a rule confirms within a second. */
const absentNodesOf = ({ owed }: Job): string => namesOf(owed?.filter(({ reason }) => reason !== 'pending'));

/** A job outlives its controller, so the wait outlasts a controller that is away. `deadline` is by `performance.now()`. */
export async function endOfJob(client: AdminClient, id: string, deadline: number): Promise<Job> {
  for (let hasTold = false; ; await sleep(POLL_EVERY_MS)) {
    let standing: string;
    try {
      const job = await client.job(id);
      if (job.state === 'done' && absentNodesOf(job))
        printWarning(`job ${id} is done, but has not reached: ${absentNodesOf(job)}`);
      if (job.state === 'done' || job.state === 'failed') return job;
      standing = job.owedCount ? `${job.state}; still owed: ${namesOf(job.owed)}` : job.state;
      if (!hasTold && job.owed?.some(({ reason }) => reason === 'cut-off' || reason === 'unreachable')) {
        hasTold = true;
        printNotes({ notes: [harmless(`job ${id} is ${standing}`)] });
      }
    } catch (error) {
      if (!(error instanceof Failure && error.kind === 'unavailable')) throw error;
      standing = error.message;
    }
    if (performance.now() >= deadline) {
      throw new Failure(
        'job unfinished',
        `job ${id} has not ended (${standing}); go on with: colorcdn jobs get ${id} --wait`,
      );
    }
  }
}
