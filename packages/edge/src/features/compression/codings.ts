export type Coding = 'br' | 'gzip';

/** The coding that Accept-Encoding likes best (RFC 9110, 12.5.3), or nothing for the plain body. */
export function chooseCoding(acceptEncoding: string, offersBrotli = true): Coding | undefined {
  const weights = new Map<string, number>();
  for (const member of acceptEncoding.toLowerCase().split(',')) {
    const [name = '', parameter = 'q=1'] = member.split(';').map((part) => part.trim());
    weights.set(name === 'x-gzip' ? 'gzip' : name, Number(parameter.replace(/^q\s*=/, '')) || 0);
  }
  if (!offersBrotli) weights.set('br', 0);
  const weightOf = (name: string) => weights.get(name) ?? weights.get('*') ?? 0;
  // A client that merely says "*" is likelier to know gzip.
  const best =
    (weights.get('br') ?? 0) >= weightOf('gzip') || weightOf('br') > weightOf('gzip') ? 'br' : 'gzip';
  return weightOf(best) > 0 && weightOf(best) >= weightOf('identity') ? best : undefined;
}
