import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import {
  type CertificateTerm,
  type HealthReport,
  IDLE_HEALTH_EVERY_MS,
  MAX_HEALTH_ROWS,
  MAX_REPORTED_CERTIFICATES,
  MAX_REPORTED_NAME,
} from '@colorcdn/core';
import { ControllerError } from './controller-client.ts';
import type { Logger } from './logger.ts';
import { Repeater } from './repeat.ts';

const EVERY_MS = { least: 1000, most: 5000 };
/** An older report is given up, or trouble that is long past would arrive as news. */
const MAX_AGE_MS = 15_000;

export interface HealthReporterOptions {
  from: Pick<HealthReport, 'role' | 'name' | 'site'>;
  /** A `ControllerClient`, or what stands in for one within a controller. */
  client: { upload(path: string, report: HealthReport): Promise<void> };
  /** The certificates in force, each under the name by which an operator would find it. */
  certificates(): Iterable<[string, Omit<CertificateTerm, 'name'>]> | undefined;
  /** What has happened since the last call. */
  takeOutcomes?(): HealthReport['outcomes'];
  /** Is kept within 1 to 5 s. */
  everyMs?(): number;
  logger: Logger;
}

/** What a process without an id is called in its reports. */
export const nameByPort = (port: number): string => `${hostname()}:${port}`.slice(-MAX_REPORTED_NAME);

/** Tells the controller how requests end, and when certificates do. */
export class HealthReporter {
  readonly #options: HealthReporterOptions;
  readonly #instance = randomUUID();
  readonly #repeater: Repeater;
  #last: { report: HealthReport; madeAt: number; isSent: boolean } | undefined;

  constructor(options: HealthReporterOptions) {
    const pauseMs = () => Math.max(EVERY_MS.least, Math.min(EVERY_MS.most, options.everyMs?.() ?? Infinity));
    this.#options = options;
    this.#repeater = new Repeater('reporting health', options.logger, pauseMs, () => this.#send());
  }

  close(): Promise<void> {
    return this.#repeater.stop();
  }

  async #send(): Promise<void> {
    if (!this.#last || this.#last.isSent || this.#age > MAX_AGE_MS) this.#makeReport();
    const last = this.#last;
    if (!last || last.isSent) return;
    try {
      await this.#options.client.upload('/health', last.report);
      last.isSent = true;
    } catch (error) {
      // Other calls log a controller that is away or refuses the token, and one of protocol 1 lacks the route.
      if (!(error instanceof ControllerError) || error.status === 400) throw error;
    }
  }

  get #age(): number {
    return performance.now() - (this.#last?.madeAt ?? -Infinity);
  }

  #makeReport(): void {
    const { from, takeOutcomes } = this.#options;
    const before = this.#last?.report;
    const outcomes = (takeOutcomes?.() ?? []).sort((a, b) => b.errors - a.errors).slice(0, MAX_HEALTH_ROWS);
    const certificates = this.#endingSoonest();
    const hasNews =
      outcomes.length > 0 || JSON.stringify(certificates) !== JSON.stringify(before?.certificates);
    if (!hasNews && this.#last?.isSent && this.#age < IDLE_HEALTH_EVERY_MS) return;
    const sequence = (before?.sequence ?? 0) + 1;
    const report = { ...from, instance: this.#instance, sequence, outcomes, certificates };
    this.#last = { report, madeAt: performance.now(), isSent: false };
  }

  #endingSoonest(): CertificateTerm[] {
    return [...(this.#options.certificates() ?? [])]
      .map(([name, { validFrom, validTo }]) => ({ name: name.slice(-MAX_REPORTED_NAME), validFrom, validTo }))
      .sort((a, b) => a.validTo - b.validTo)
      .slice(0, MAX_REPORTED_CERTIFICATES);
  }
}
