import type { Config } from '@colorcdn/core';
import type { Tenure } from '../config/tenures.ts';
import type { JobBrief } from '../store/jobs.ts';
import type { LimitedToken } from './limited-tokens.ts';

/**
 * What a caller may see and act on. A route that is open to limited tokens works as if nothing else existed, so that
 * another customer's service gets the same answer as a misspelled one.
 */
export class CallerScope {
  /** Of the admin, the read-only token and the nodes. */
  static readonly EVERYTHING = new CallerScope(undefined, []);

  readonly token: LimitedToken | undefined;
  /** One for each service that the token opens. */
  readonly tenures: readonly Tenure[];

  constructor(token: LimitedToken | undefined, tenures: readonly Tenure[]) {
    this.token = token;
    this.tenures = tenures;
  }

  /** With `at`, whether what happened at that time is the caller's, and not of an earlier service with the same id. */
  covers(service: string | undefined, at = Infinity): boolean {
    return !this.token || this.tenures.some((tenure) => tenure.service === service && at >= tenure.since);
  }

  /** A token that can't read still follows the kinds of job that it can start. */
  showsJob({ kind, service, createdAt }: Omit<JobBrief, 'id' | 'state'>): boolean {
    const mayFollow = this.token?.can.some((permission) => permission === 'read' || permission === kind);
    return (mayFollow ?? true) && this.covers(service, createdAt);
  }

  narrow(config: Config): Config {
    return this.token ? { ...config, services: config.services.filter(({ id }) => this.covers(id)) } : config;
  }
}
