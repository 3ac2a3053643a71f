import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import { type DirectoryNode, FULL_FIELD, HEALTH_PATH, PUBLIC_HOST_FIELD } from '@colorcdn/core';
import { BY_NAME, type Logger, Repeater, type Trust } from '@colorcdn/runtime';

// An edge that hangs is found out after a pause, two timeouts and the pause between them: 6.25 s.
const PAUSE_MS = 2000;
const TIMEOUT_MS = 2000;
const RETRY_PAUSE_MS = 250;
const FAILURES_TO_SILENT = 2;

/** `moved` answers under its name, but has another public address than the one listed, as a recreated pod does. */
export type EdgeReadiness = 'unknown' | 'ready' | 'full' | 'unready' | 'moved' | 'silent';

/** Keeps asking one edge how it is. */
export class EdgeProbe {
  result: EdgeReadiness = 'unknown';
  readonly #url: URL;
  readonly #publicHost: string;
  readonly #trust: Trust;
  readonly #onChange: () => void;
  readonly #repeater: Repeater;
  #attempt = new AbortController();
  #failures = 0;

  constructor({ id, url, publicUrl }: DirectoryNode, logger: Logger, onChange: () => void, trust: Trust) {
    this.#url = new URL(HEALTH_PATH, url);
    this.#publicHost = new URL(publicUrl).host;
    this.#trust = trust;
    this.#onChange = onChange;
    const pauseMs = () => (this.#failures > 0 && this.result !== 'silent' ? RETRY_PAUSE_MS : PAUSE_MS);
    this.#repeater = new Repeater(`checking edge ${id}`, logger, pauseMs, () => this.#check());
  }

  stop(): void {
    void this.#repeater.stop();
    this.#attempt.abort();
  }

  async #check(): Promise<void> {
    this.#attempt = new AbortController();
    try {
      const { statusCode: status, headers } = await headOf(this.#url, this.#attempt.signal, this.#trust);
      if (status !== 200 && status !== 503) throw new Error(`${this.#url} answered ${status}`);
      this.#failures = 0;
      // The answer is not signed, so it may take an address out of DNS, but never put one in.
      if ((headers[PUBLIC_HOST_FIELD] ?? this.#publicHost) !== this.#publicHost) this.#record('moved');
      else if (status === 503) this.#record('unready');
      else this.#record(FULL_FIELD in headers ? 'full' : 'ready');
    } catch (error) {
      if (++this.#failures >= FAILURES_TO_SILENT) this.#record('silent');
      throw error;
    }
  }

  #record(result: EdgeReadiness): void {
    if (result === this.result) return;
    this.result = result;
    this.#onChange();
  }
}

/** On a new connection each time, since a new viewer needs one too. */
function headOf(url: URL, signal: AbortSignal, trust: Trust): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const get = url.protocol === 'https:' ? httpsGet : httpGet;
    const options = {
      ...BY_NAME,
      agent: false,
      signal,
      ALPNProtocols: ['http/1.1'],
      ...(trust && { secureContext: trust }),
    };
    const request = get(url, options, (response) => resolve(response.resume()));
    const deadline = setTimeout(() => request.destroy(new Error(`${url} timed out`)), TIMEOUT_MS);
    request.on('error', reject).on('close', () => {
      clearTimeout(deadline);
      reject(new Error(`${url} hung up`));
    });
  });
}
