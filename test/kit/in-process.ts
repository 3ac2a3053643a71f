import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, vi } from 'vitest';
import { main } from '../../packages/cli/dist/index.js';

/**
 * Standard output of a short `colorcdn` command that must succeed, without the cost of a process. It borrows the
 * test's own arguments, variables and folder, so run one at a time.
 */
export async function outputInProcess(args: string[], { cwd, env }: { cwd: string; env: NodeJS.ProcessEnv }) {
  const own = { cwd: process.cwd(), argv: process.argv, env: process.env, exitCode: undefined };
  const become = ({ cwd, ...fields }) => Object.assign(process, fields).chdir(cwd);
  const stdout = new PassThrough();
  const capture = vi.spyOn(process, 'stdout', 'get').mockReturnValue(stdout as never);
  become({ cwd, argv: [process.execPath, 'colorcdn', ...args], env });
  try {
    await main();
    expect(process.exitCode ?? 0, `the exit code of ${args.join(' ')}`).toBe(0);
  } finally {
    become(own);
    capture.mockRestore();
  }
  return text(stdout.end());
}
