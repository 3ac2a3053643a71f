import { appendFileSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const MAX_FINDINGS = 20;
const SHOWN = { events: 25, logLines: 12, explained: 3 };
/** How much of the time before a finding is shown with it. */
const LEAD_UP_MS = 20_000;

interface Finding {
  at: number;
  text: string;
  path?: string;
}

const clock = (at: number) => new Date(at).toISOString().slice(11, 23);

/** What happened during a run, and what went wrong. Its folder has the services' logs too. */
export class Journal {
  readonly folder: string;
  readonly findings: Finding[] = [];
  readonly counts: Record<string, number> = {};
  readonly #events: { at: number; text: string }[] = [];

  constructor(parent: string) {
    this.folder = mkdtempSync(join(parent, 'colorcdn-chaos-'));
  }

  get isFull(): boolean {
    return this.findings.length >= MAX_FINDINGS;
  }

  count(what: string, times = 1): void {
    this.counts[what] = (this.counts[what] ?? 0) + times;
  }

  note(text: string): void {
    const at = Date.now();
    this.#events.push({ at, text });
    appendFileSync(join(this.folder, 'events.txt'), `${at} ${clock(at)} ${text}\n`);
  }

  /** Takes a broken invariant, or nothing. `path` is the file that it is about. */
  find(text: string | undefined, path?: string): void {
    if (!text || this.isFull) return;
    this.findings.push({ at: Date.now(), text, path });
    this.note(`FINDING ${text}`);
  }

  /** Enough to start from even where the folder is out of reach, as in CI. */
  explain(): string {
    const [first] = this.findings;
    const events = this.#events.filter(({ at }) => at <= first.at).slice(-SHOWN.events);
    const dated = ({ at, text }) => `  ${clock(at)} ${text}`;
    return [
      ...['Findings:', ...this.findings.map(dated)],
      ...['Events up to the first:', ...events.map(dated)],
      ...this.findings.slice(0, SHOWN.explained).flatMap((finding) => this.#logLinesBefore(finding)),
      `All logs and events are in ${this.folder}`,
    ].join('\n');
  }

  /** The last lines that name the finding's file, or without one, the last that are not routine. */
  #logLinesBefore({ at, path }: Finding): string[] {
    const matters = (line: string) =>
      path ? line.includes(`"${path}"`) : !/^(\{"level":30|live|$)/.test(line);
    const lines = readdirSync(this.folder)
      .filter((name) => name.endsWith('.log'))
      .flatMap((name) =>
        readFileSync(join(this.folder, name), 'utf8')
          .split('\n')
          .filter(matters)
          .map((line) => ({ time: Number(/"time":(\d+)/.exec(line)?.[1] ?? at), text: `  ${name} ${line}` })),
      )
      .filter(({ time }) => time > at - LEAD_UP_MS && time < at + 100)
      .sort((a, b) => a.time - b.time);
    return [`Logs before ${clock(at)}:`, ...lines.slice(-SHOWN.logLines).map(({ text }) => text)];
  }
}
