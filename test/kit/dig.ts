import { HOST } from './cluster.ts';
import { runProgram } from './programs.ts';

/** The addresses that a resolver gives for the service's host. `options` are dig's, such as `+tcp`. */
export async function dig({ dnsPort }: { dnsPort: number }, ...options: string[]): Promise<string[]> {
  const answer = await runProgram('dig', [
    '@127.0.0.1',
    '-p',
    String(dnsPort),
    '+short',
    ...options,
    HOST,
    'A',
  ]);
  return answer.split('\n').filter(Boolean);
}
