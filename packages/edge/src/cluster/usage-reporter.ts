import { type ControllerClient, type Logger, Repeater } from '@colorcdn/runtime';
import type { UsageMeter } from '../request/usage-meter.ts';
import type { UsageOutbox } from './usage-outbox.ts';

/** What a kill can lose. It divides an interval, so the meter is also emptied as each of those ends. */
const SAVE_EVERY_MS = 1000;

const untilNextSave = () => SAVE_EVERY_MS - (Date.now() % SAVE_EVERY_MS);

export interface UsageReporterOptions {
  meter: UsageMeter;
  outbox: UsageOutbox;
  client: ControllerClient;
  reportEvery(): number;
  logger: Logger;
}

/** Moves usage from the meter to the outbox, to the disk and to the controller. None of the three waits for another. */
export class UsageReporter {
  readonly #options: UsageReporterOptions;
  readonly #loops: Record<'metering' | 'saving' | 'sending', Repeater>;

  constructor(options: UsageReporterOptions) {
    const { logger, reportEvery } = options;
    this.#options = options;
    this.#loops = {
      metering: new Repeater('metering usage', logger, untilNextSave, async () => this.#collect()),
      saving: new Repeater('saving usage', logger, untilNextSave, () => this.#save()),
      sending: new Repeater('reporting usage', logger, reportEvery, () => this.#send()),
    };
  }

  /** What the controller doesn't take waits on the disk for the next run. That is saved first, since it may be silent. */
  async stop(): Promise<void> {
    const { metering, saving, sending } = this.#loops;
    const sendingStopped = sending.stop();
    await Promise.all([metering.stop(), saving.stop()]);
    await Promise.allSettled([this.#save(), sendingStopped]);
    await this.#send().finally(() => this.#save());
  }

  #collect(): void {
    const { meter, outbox } = this.#options;
    for (const row of meter.take()) outbox.add(row);
  }

  #save(): Promise<void> {
    this.#collect();
    return this.#options.outbox.save();
  }

  async #send(): Promise<void> {
    const { outbox, client } = this.#options;
    this.#collect();
    for (let left = outbox.length; left > 0; left--)
      await outbox.sendOldest((batch) => client.upload('/usage', batch));
  }
}
