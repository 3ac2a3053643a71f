import { HttpError } from '../http/errors.ts';
import { errorOf, type Failure, failureOf } from './failure.ts';

/** The functions that one end of a channel offers. */
export type Calls<Offered> = { [Name in keyof Offered]: (...args: never[]) => unknown };

type Message =
  | { id: number; name: string; args: unknown[] }
  | { id: number; result: unknown }
  | { id: number; failure: Failure };

interface Port {
  send(message: Message, done: (error: Error | null) => void): unknown;
  on(event: 'message', listener: (message: Message) => void): unknown;
  on(event: 'disconnect', listener: () => void): unknown;
}

/** Calls between the parent and a worker. One that is in progress fails when the other process ends. */
export class Channel<Theirs extends Calls<Theirs>> {
  readonly #port: Port;
  readonly #offered: object;
  readonly #waiting = new Map<number, { resolve(result: never): void; reject(error: Error): void }>();
  #lastId = 0;

  constructor(port: Port, offered: object) {
    this.#port = port;
    this.#offered = offered;
    port.on('message', (message) => void this.#receive(message));
    port.on('disconnect', () => {
      for (const id of this.#waiting.keys()) this.#fail(id);
    });
  }

  call<Name extends keyof Theirs & string>(name: Name, ...args: Parameters<Theirs[Name]>) {
    const id = ++this.#lastId;
    return new Promise<Awaited<ReturnType<Theirs[Name]>>>((resolve, reject) => {
      this.#waiting.set(id, { resolve, reject });
      this.#port.send({ id, name, args }, (error) => error && this.#fail(id));
    });
  }

  async #receive(message: Message): Promise<void> {
    const { id } = message;
    if ('name' in message) {
      this.#port.send(await this.#answer(message), () => {});
    } else if ('failure' in message) {
      this.#fail(id, errorOf(message.failure));
    } else {
      this.#waiting.get(id)?.resolve(message.result as never);
      this.#waiting.delete(id);
    }
  }

  async #answer({ id, name, args }: Extract<Message, { name: string }>): Promise<Message> {
    try {
      return { id, result: await Reflect.apply(Reflect.get(this.#offered, name), this.#offered, args) };
    } catch (error) {
      return { id, failure: failureOf(error) };
    }
  }

  #fail(id: number, error: Error = new HttpError('worker-unavailable', 'a worker has ended')): void {
    this.#waiting.get(id)?.reject(error);
    this.#waiting.delete(id);
  }
}
