import { setImmediate as nextTurn } from 'node:timers/promises';

/**
 * Every heartbeat asks Redis the same few questions, so those of one turn of the event loop share a read. It starts
 * after the last of them has asked, and so none gets an answer older than its question.
 */
export class SharedReads<Question, Answer> {
  readonly #read: (question: Question) => Promise<Answer>;
  readonly #unsent = new Map<Question, Promise<Answer>>();

  constructor(read: (question: Question) => Promise<Answer>) {
    this.#read = read;
  }

  ask(question: Question): Promise<Answer> {
    const answer = this.#unsent.get(question) ?? this.#readLater(question);
    this.#unsent.set(question, answer);
    return answer;
  }

  async #readLater(question: Question): Promise<Answer> {
    await nextTurn();
    this.#unsent.delete(question);
    return this.#read(question);
  }
}
