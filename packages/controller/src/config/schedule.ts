import { type Config, InputError, messageOf, quote } from '@colorcdn/core';
import { createTask, type ScheduledTask, validateDetailed } from 'node-cron';

const OPTIONS = {
  // Controllers in different zones must agree on the ticks.
  timezone: 'UTC',
  // A tick that finds the process busy comes late rather than never.
  missedExecutionTolerance: 60_000,
  suppressMissedWarning: true,
};

/** Throws an InputError unless the config's cron line can be run. */
export function checkSchedule({ coloring: { schedule } }: Config, source: string): void {
  const fault = faultOf(schedule);
  if (fault) {
    throw new InputError(
      `${source}: coloring.schedule: ${quote(schedule)} is not a valid cron line: ${fault}`,
    );
  }
}

function faultOf(line: string): string | undefined {
  // node-cron writes a range out in full before it checks the bounds. It reads "*" as a range and a name as digits,
  // so "*99999999" ends as far out as "1-99999999".
  if (/\*\w|-(?!(?:\d\d?|[a-z]{3,9})\b)/i.test(line))
    return 'a range must end in one or two digits or a name';
  let task: ScheduledTask | undefined;
  try {
    const { valid, errors } = validateDetailed(line);
    if (!valid) return errors[0]?.message ?? 'it cannot be read';
    task = createTask(line, () => {}, OPTIONS);
    task.getNextRuns(1);
    return undefined;
  } catch (error) {
    return messageOf(error);
  } finally {
    void task?.destroy();
  }
}

/** Calls `onTick` with each tick's nominal time, which is the same on every controller. */
export class Schedule {
  readonly #onTick: (tick: Date) => void;
  #task: ScheduledTask | undefined;
  #line: string | undefined;

  constructor(onTick: (tick: Date) => void) {
    this.#onTick = onTick;
  }

  follow(line: string): void {
    if (line === this.#line) return;
    this.stop();
    this.#task = createTask(line, ({ date }) => this.#onTick(date), OPTIONS);
    void this.#task.start();
    this.#line = line;
  }

  stop(): void {
    void this.#task?.destroy();
    this.#line = undefined;
  }
}
