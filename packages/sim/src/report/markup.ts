/** HTML or SVG that is safe to put in a page. Only `html` makes it. */
class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

export type { Markup };

type Part = Markup | string | number | false | undefined | readonly Part[];

/** A template whose strings stay text, between tags and in double-quoted attributes. Numbers are coordinates. */
export function html(literals: TemplateStringsArray, ...parts: Part[]): Markup {
  return new Markup(literals.reduce((source, literal, at) => source + write(parts[at - 1]) + literal));
}

function write(part: Part): string {
  if (part instanceof Markup) return part.source;
  if (typeof part === 'string') return part.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
  if (typeof part === 'number') return String(Math.round(part * 10) / 10);
  return part ? part.map(write).join('') : '';
}
