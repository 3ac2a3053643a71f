import type { Challenge, Edge } from '@colorcdn/core';
import {
  type Directory,
  directorySchema,
  HEARTBEAT_EVERY_MS,
  resolverNewsSchema,
  type VersionedConfig,
} from '@colorcdn/core';
import {
  type MirroredCertificates,
  MirroredConfig,
  MirroredDocument,
  type MirrorOptions,
  Repeater,
  type Trust,
} from '@colorcdn/runtime';
import { Challenges } from './challenges.ts';
import { HealthMonitor } from './health-monitor.ts';

/** Probe results come in bursts, as when a site loses power, and each publication reads every edge. */
const GATHER_RESULTS_MS = 50;

interface ClusterListener {
  setConfig(config: VersionedConfig): void;
  setEdges(edges: Edge[]): void;
  setChallenges(challenges: Challenge[]): void;
}

/** Follows the controller's config and directory and the edges' health, and passes on each change. */
export class ClusterView {
  controllerUp = false;
  readonly #options: MirrorOptions;
  readonly #listener: ClusterListener;
  readonly #config: MirroredDocument<VersionedConfig>;
  readonly #directory: MirroredDocument<Directory>;
  readonly #certificates: MirroredCertificates | undefined;
  readonly #challenges: Challenges;
  readonly #monitor: HealthMonitor;
  #repeater: Repeater | undefined;
  #gathering: NodeJS.Timeout | undefined;

  constructor(
    options: MirrorOptions,
    listener: ClusterListener,
    trust?: Trust,
    certificates?: MirroredCertificates,
  ) {
    this.#options = options;
    this.#listener = listener;
    this.#config = new MirroredConfig(options);
    this.#directory = new MirroredDocument('nodes', directorySchema, options);
    this.#certificates = certificates;
    this.#challenges = new Challenges(options.client, (challenges) => listener.setChallenges(challenges));
    this.#monitor = new HealthMonitor(options.logger, () => this.#publishEdgesSoon(), trust);
  }

  /** Resolves once the copies on disk are in force, without waiting for the controller. */
  async start(): Promise<void> {
    await Promise.all([this.#config.load(), this.#directory.load(), this.#certificates?.load()]);
    this.#applyConfig();
    this.#applyDirectory();
    const { logger } = this.#options;
    this.#repeater = new Repeater(
      'following the controller',
      logger,
      () => HEARTBEAT_EVERY_MS,
      () => this.#follow(),
    );
  }

  async close(): Promise<void> {
    const stopped = this.#repeater?.stop();
    this.#options.client.close();
    await stopped;
    this.#monitor.stop();
    clearTimeout(this.#gathering);
  }

  async #follow(): Promise<void> {
    const stamps = await this.#options.client.call('/stamps', resolverNewsSchema).catch((error: unknown) => {
      this.#setControllerUp(false);
      throw error;
    });
    this.#setControllerUp(true);
    // One document that can't be read must not hold back the others.
    const outcomes = await Promise.allSettled([
      this.#directory.follow(stamps).then((changed) => changed && this.#applyDirectory()),
      this.#config.follow(stamps).then((changed) => changed && this.#applyConfig()),
      this.#certificates?.follow(stamps),
      this.#challenges
        .follow(stamps.rollCall ?? false, this.#config.value?.version ?? 0)
        .then((changed) => changed && this.#repeater?.hurry()),
    ]);
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  #setControllerUp(up: boolean): void {
    if (up === this.controllerUp) return;
    this.controllerUp = up;
    this.#publishEdges();
  }

  #applyConfig(): void {
    if (this.#config.value) this.#listener.setConfig(this.#config.value);
  }

  #applyDirectory(): void {
    this.#monitor.watch(this.#directory.value?.nodes ?? []);
    this.#publishEdges();
  }

  #publishEdgesSoon(): void {
    this.#gathering ??= setTimeout(() => {
      this.#gathering = undefined;
      this.#publishEdges();
    }, GATHER_RESULTS_MS);
  }

  #publishEdges(): void {
    this.#listener.setEdges(this.#monitor.edges(this.controllerUp));
  }
}
