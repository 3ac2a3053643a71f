// Finds an MPD's URLs, and what each resolves against (ISO/IEC 23009-1, 5.6). A BaseURL counts wherever it stands in
// its element, and a player may take any of several, so nothing is judged before the whole document is read.
import { HttpError } from '../http/errors.ts';
import { textOf } from './spelling.ts';
import { piecesOfValue, visitXml, type XmlValue } from './xml-values.ts';

const MAX_DEPTH = 64;
const LEVELS = new Set(['Period', 'AdaptationSet', 'Representation']);
const URL_ELEMENTS = new Set(['BaseURL', 'Location', 'PatchLocation']);
const URL_ATTRIBUTES = new Set(['media', 'initialization', 'index', 'bitstreamSwitching', 'sourceURL']);

/** Where a URL leads: to the service, to another host, or wherever its base does. */
export type Destination = 'own' | 'foreign' | 'base';

export interface DashReference {
  /** Comments and CDATA sections may part an element's text. */
  parts: XmlValue[];
  /** Whether any player may resolve it against a URL that is not the service's. */
  hasForeignBase: boolean;
}

/** A reference until the document has been read. There may be very many, so each is one small object. */
interface Found extends XmlValue {
  /** Of an element's text. */
  parts: XmlValue[] | undefined;
  level: Level;
  /** The name of the SegmentTemplate's attribute, or else what it resolves against. */
  use: 'document' | 'parent' | 'level' | (string & {});
}

/** The MPD, a Period, an AdaptationSet or a Representation. */
class Level {
  readonly bases: Destination[] = [];
  /** The attributes that its own SegmentTemplate sets, and so does not inherit. */
  readonly templates: string[] = [];
  /** An xlink replaces it, perhaps with another BaseURL. */
  isRemote = false;
  readonly parent: Level | undefined;
  readonly #children: Level[] = [];
  #isForeign: boolean | undefined;
  #foreignUses: Record<string, boolean> | undefined;

  constructor(parent?: Level) {
    this.parent = parent;
    if (parent) parent.#children.push(this);
  }

  get isForeign(): boolean {
    this.#isForeign ??=
      this.bases.includes('foreign') ||
      ((this.bases.length === 0 || this.bases.includes('base')) && this.parent?.isForeign === true);
    return this.#isForeign;
  }

  /** Whether a representation with a foreign base inherits this level's `template` attribute, or without one anything. */
  hasForeignUse(template = ''): boolean {
    if (this.#children.length === 0) return this.isForeign;
    this.#foreignUses ??= {};
    this.#foreignUses[template] ??= this.#children.some(
      (child) => child.isRemote || (!child.templates.includes(template) && child.hasForeignUse(template)),
    );
    return this.#foreignUses[template];
  }
}

/** In document order. `count` is called for each thing that is kept, and may throw. */
export function* findDashReferences(
  mpd: string,
  destinationOf: (reference: string) => Destination,
  count: () => void,
): Generator<DashReference> {
  const found: Found[] = [];
  const document = new Level();
  const outside = { name: '', level: new Level(document), parts: [] as XmlValue[] };
  const open: (typeof outside)[] = [];
  // Declared entities and xml:base can move any URL, and players differ on both.
  let isOpaque = mpd.includes('<!ENTITY');

  const add = ({ start, end, isCdata }: XmlValue, level: Level, use: Found['use'], parts?: XmlValue[]) => {
    count();
    found.push({ start, end, isCdata, parts, level, use });
  };
  const destination = (parts: XmlValue[]) =>
    destinationOf(parts.map((part) => textOf(piecesOfValue(mpd, part))).join(''));

  visitXml(mpd, {
    open(name) {
      if (open.length >= MAX_DEPTH)
        throw new HttpError('playlist-unusable', `the MPD is nested more than ${MAX_DEPTH} deep`);
      const { level } = open.at(-1) ?? outside;
      if (LEVELS.has(name)) count();
      open.push({ name, level: LEVELS.has(name) ? new Level(level) : level, parts: [] });
    },
    attribute(attribute, value) {
      const { name, level } = open.at(-1) ?? outside;
      if (attribute === 'xml:base') isOpaque ||= destination([value]) === 'foreign';
      else if (attribute.endsWith(':href')) {
        level.isRemote ||= LEVELS.has(name);
        add(value, level, 'document');
      } else if (!URL_ATTRIBUTES.has(attribute)) return;
      else if (name !== 'SegmentTemplate') add(value, level, 'level');
      else {
        if (!level.templates.includes(attribute)) level.templates.push(attribute);
        add(value, level, attribute);
      }
    },
    text(value) {
      const { name, level, parts } = open.at(-1) ?? outside;
      if (!URL_ELEMENTS.has(name)) return;
      if (parts.push(value) > 1) count();
      else add(value, level, name === 'BaseURL' ? 'parent' : 'document', parts);
    },
    close() {
      const { name, level, parts } = open.pop() ?? outside;
      if (name === 'BaseURL') level.bases.push(destination(parts));
      // Shaka Player takes a Location for the document's URL at once, and not only when it reloads.
      else if (name === 'Location') document.bases.push(destination(parts));
    },
  });
  for (const each of found)
    yield { parts: each.parts ?? [each], hasForeignBase: isOpaque || hasForeignBase(each) };
}

function hasForeignBase({ level, use }: Found): boolean {
  if (use === 'document') return false;
  if (use === 'parent') return level.parent?.isForeign === true;
  return use === 'level' ? level.isForeign || level.hasForeignUse() : level.hasForeignUse(use);
}
