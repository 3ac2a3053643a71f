import { SingleBar } from 'cli-progress';

/** Runs `work` under a bar on standard error, which draws nothing unless that is a terminal. */
export async function withProgress<Result>(
  label: string,
  work: (onProgress: (done: number) => void) => Promise<Result>,
): Promise<Result> {
  // With line wrapping left alone, a Ctrl-C leaves the terminal as it was.
  const bar = new SingleBar({
    format: `${label} [{bar}] {percentage}%`,
    clearOnComplete: true,
    linewrap: true,
  });
  bar.start(1, 0);
  try {
    return await work((done) => bar.update(done));
  } finally {
    bar.stop();
  }
}
