// A pod's volumes as folders, filled and updated as a kubelet does it.
import { mkdirSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mounted, writableVolume } from './container.ts';
import type { Namespace } from './namespace.ts';

type Files = Record<string, string>;

export class PodVolumes {
  /** From a path in the container to one on this machine. */
  readonly mounts: Record<string, string> = {};
  readonly #namespace: Namespace;
  readonly #pod;
  readonly #root: string;
  /** The files that each projected folder holds, as JSON. */
  readonly #projected = new Map<string, string>();
  #token: string | undefined;
  #versions = 0;
  #turn: Promise<unknown> = Promise.resolve();

  /** `root` holds the volumes of all pods and claims. */
  constructor(namespace: Namespace, pod, root: string) {
    this.#namespace = namespace;
    this.#pod = pod;
    this.#root = root;
  }

  /** Makes the volumes, or brings them up to date. Calls take turns, so that the newest files win. */
  sync(): Promise<void> {
    const done = this.#turn.then(() => this.#sync());
    this.#turn = done.catch(() => {});
    return done;
  }

  async #sync(): Promise<void> {
    const { containers, volumes } = this.#pod.spec;
    const used = (containers[0].volumeMounts ?? []).map(({ name, mountPath }) => ({
      mountPath,
      ...volumes.find((volume) => volume.name === name),
    }));
    for (const volume of used) this.mounts[volume.mountPath] ??= await this.#folderOf(volume);
    for (const { mountPath, configMap, secret, projected } of used) {
      const sources = projected?.sources ?? (configMap || secret ? [{ configMap, secret }] : []);
      const files = await Promise.all(sources.map((source) => this.#filesOf(source)));
      if (sources.length > 0) this.#project(this.mounts[mountPath], Object.assign({}, ...files));
    }
  }

  /** A claim's folder goes by its uid, so that a new claim of the same name starts empty. */
  async #folderOf({ name, persistentVolumeClaim }): Promise<string> {
    const claim =
      persistentVolumeClaim &&
      (await this.#namespace.get(`persistentvolumeclaims/${persistentVolumeClaim.claimName}`));
    return writableVolume(join(this.#root, claim?.metadata.uid ?? `${this.#pod.metadata.uid}-${name}`));
  }

  async #filesOf({ configMap, secret, serviceAccountToken }): Promise<Files> {
    if (secret) return chosen(await this.#namespace.secret(secret.secretName), secret.items);
    if (serviceAccountToken) {
      this.#token ??= await this.#namespace.token(this.#pod.spec.serviceAccountName);
      return { [serviceAccountToken.path]: this.#token };
    }
    if (!configMap) return {};
    const files = chosen(await this.#namespace.configMap(configMap.name), configMap.items);
    // A config may name files in the pod's other volumes.
    const translate = (text: string) =>
      text.replace(/(?<= )\/\S+/g, (path) => mounted(this.mounts, path) ?? path);
    return Object.fromEntries(Object.entries(files).map(([name, text]) => [name, translate(text)]));
  }

  /** Each file is a link through `..data`, and that link is swapped for one to a new folder. */
  #project(dir: string, files: Files): void {
    if (this.#projected.get(dir) === JSON.stringify(files)) return;
    this.#projected.set(dir, JSON.stringify(files));

    const version = `..${++this.#versions}`;
    const before = readdirSync(dir);
    mkdirSync(join(dir, version));
    for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, version, name), text);
    symlinkSync(version, join(dir, '..data_tmp'));
    renameSync(join(dir, '..data_tmp'), join(dir, '..data'));
    for (const name of Object.keys(files)) {
      if (!before.includes(name)) symlinkSync(`..data/${name}`, join(dir, name));
    }
    for (const name of before) {
      if (name !== '..data' && !(name in files)) rmSync(join(dir, name), { recursive: true });
    }
  }
}

const chosen = (data: Files, items?: { key: string; path: string }[]): Files =>
  items ? Object.fromEntries(items.map(({ key, path }) => [path, data[key]])) : data;
