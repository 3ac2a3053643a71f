import { type CertificateBundle, certificateBundleSchema, parseInput, type Stamps } from '@colorcdn/core';
import type { ControllerClient } from '../controller-client.ts';
import type { Logger } from '../logger.ts';
import { MirroredDocument, type MirrorOptions } from '../mirrored-document.ts';
import { certificatesKey, sealedSchema, unseal } from '../seal.ts';
import type { Certificates } from './certificates.ts';

const SOURCE = "the controller's /certificates";

/** Puts in force what the controller has obtained by ACME. The copy on disk is not sealed, so it outlasts the token. */
export class MirroredCertificates extends MirroredDocument<CertificateBundle> {
  readonly #clusterToken: string;
  readonly #inForce: Certificates;
  readonly #logger: Logger;

  constructor(options: MirrorOptions, clusterToken: string, inForce: Certificates) {
    super('certificates', certificateBundleSchema, options);
    this.#clusterToken = clusterToken;
    this.#inForce = inForce;
    this.#logger = options.logger;
  }

  override async load(): Promise<void> {
    await super.load();
    this.#inForce.setIssued(this.value ?? []);
    if (this.#inForce.pairs.size === 0)
      this.#logger.warn('HTTPS has no certificate yet: it needs "acme" in the config, or --tls-dir');
  }

  override async follow(stamps: Stamps): Promise<boolean> {
    const changed = await super.follow(stamps);
    if (changed) this.#inForce.setIssued(this.value ?? []);
    return changed;
  }

  protected override async download(client: ControllerClient) {
    const { stamp, document: sealed } = await client.download('/certificates', sealedSchema);
    const opened = unseal(sealed, certificatesKey(this.#clusterToken));
    if (!opened) throw new Error(`${SOURCE}: cannot be decrypted with the cluster token`);
    // A controller that has lost its store orders each anew, and until then the node's own must serve.
    const held = new Map(this.value?.map(({ name, pair }) => [name, pair]));
    const document = parseInput(certificateBundleSchema, JSON.parse(opened.toString()), SOURCE).map(
      ({ name, pair }) => ({ name, pair: pair ?? held.get(name) }),
    );
    return { stamp, document, json: Buffer.from(JSON.stringify(document)) };
  }
}
