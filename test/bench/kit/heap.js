/** Services that start from now on can be asked for their `liveBytes`, until the returned function is called. */
export function probeHeaps() {
  const { NODE_OPTIONS = '' } = process.env;
  process.env.NODE_OPTIONS = `${NODE_OPTIONS} --import=${new URL('./heap-probe.js', import.meta.url)}`;
  return () => Object.assign(process.env, { NODE_OPTIONS });
}

/** What a service's objects and buffers take after a full collection. */
export async function liveBytes(service) {
  const answers = () => [...service.output.matchAll(/live bytes: (\d+) (\d+)\n/g)];
  const known = answers().length;
  service.signal('SIGUSR2');
  const [, heap, buffers] = await service.until('it has measured its heap', () => answers()[known]);
  return { heap: Number(heap), buffers: Number(buffers) };
}
