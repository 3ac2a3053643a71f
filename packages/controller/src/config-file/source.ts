// What a controller needs of the file that it follows. Whoever starts the controller reads and parses that file.
import type { Config } from '@colorcdn/core';

interface ConfigCopy {
  /** With every secret in place. */
  config: Config;
  /** When the file, or a file with one of its secrets, was last written. */
  modifiedAt: number;
  warnings: string[];
}

/** A refusal names the cause and the place, and holds no secret. */
export type ConfigReading = ConfigCopy | { refusal: string };

export interface ConfigSource {
  readonly path: string;
  /** Called twice a second. It returns the same object until the file has changed, and nothing before it is whole. */
  read(): Promise<ConfigReading | undefined>;
}
