import { prepareDataDir } from '@colorcdn/runtime';
import { MAX_LOGGED_PURGES, type Store } from '../store.ts';
import { FileDocuments } from './documents.ts';
import { FileJobs } from './jobs.ts';
import { lockFolder } from './lock.ts';
import { FileNodes } from './nodes.ts';
import { FilePurges } from './purges.ts';
import { FileReports } from './reports.ts';
import { FileUsage } from './usage.ts';

/** Reads every file before it writes any, so a folder that it can't understand is left as it was. */
export async function openFileStore(dir: string, maxPurges = MAX_LOGGED_PURGES): Promise<Store> {
  await prepareDataDir(dir);
  const unlock = await lockFolder(dir);
  // Jobs come first, since they use the other parts until they have stopped.
  const parts = {
    jobs: new FileJobs(dir),
    documents: new FileDocuments(dir),
    nodes: new FileNodes(dir),
    reports: new FileReports(dir),
    purges: new FilePurges(dir, maxPurges),
    usage: new FileUsage(dir),
  };
  try {
    for (const part of Object.values(parts)) await part.load();
  } catch (error) {
    await unlock();
    throw error;
  }
  return {
    ...parts,
    durably: (write) => write(),
    async close() {
      for (const part of Object.values(parts)) await part.close();
      await unlock();
    },
  };
}
