import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, vi } from 'vitest';
import { main } from '../../packages/cli/dist/index.js';

interface Options {
  cwd: string;
  env: NodeJS.ProcessEnv;
}

/**
 * Standard output of a short `colorcdn` command that must succeed, without the cost of a process. It borrows the
 * test's own arguments, variables and folder, so run one at a time.
 */
export async function outputInProcess(args: string[], options: Options) {
  const { code, stdout, stderr } = await runInProcess(args, options);
  expect(code, `the exit code of ${args.join(' ')}, after ${stderr}`).toBe(0);
  return stdout;
}

/** The same for a command that may fail, unless commander itself refuses it, which ends the process. */
export async function runInProcess(args: string[], { cwd, env }: Options) {
  const own = { cwd: process.cwd(), argv: process.argv, env: process.env, exitCode: undefined };
  const become = ({ cwd, ...fields }) => Object.assign(process, fields).chdir(cwd);
  const [stdout, stderr] = [new PassThrough(), new PassThrough()];
  const captures = [
    vi.spyOn(process, 'stdout', 'get').mockReturnValue(stdout as never),
    vi.spyOn(process, 'stderr', 'get').mockReturnValue(stderr as never),
  ];
  become({ cwd, argv: [process.execPath, 'colorcdn', ...args], env });
  let code: typeof process.exitCode;
  try {
    await main();
    code = process.exitCode ?? 0;
  } finally {
    become(own);
    for (const capture of captures) capture.mockRestore();
  }
  return { code, stdout: await text(stdout.end()), stderr: await text(stderr.end()) };
}
