import type { UpstreamResponse } from '../../upstream/response.ts';

const MAX_ERROR_BYTES = 64 * 1024;

/** The start of an error's body, which may quote the request. The body can still be read afterward. */
export async function peekText(response: UpstreamResponse, method: string): Promise<string> {
  return method === 'HEAD' ? '' : (await response.peek(MAX_ERROR_BYTES)).toString('latin1');
}

export function replaceText(response: UpstreamResponse, text: string): void {
  response.replaceBody(Buffer.from(`${text}\n`));
  response.headers['content-type'] = 'text/plain; charset=utf-8';
}
