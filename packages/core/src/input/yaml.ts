// The yaml library within limits. Left alone, it takes a hundred times a text's size in memory, and time that grows
// with the square of a map's keys and of a document's aliases.
import type * as Yaml from 'yaml';
import { InputError } from './errors.ts';

const MAX_TOKENS = 2_000_000;
const MAX_DEPTH = 64;
const MAX_ANCHORS_AND_ALIASES = 4000;
const MAX_ALIASED_MIB = 4;

type Library = typeof Yaml;
type Refuse = (problem: string, offset: number) => InputError;

/**
 * Parses YAML or JSON, and throws an InputError past a limit. The first mistake is in the document's `errors`.
 * Take the value with `toJS`, which may throw.
 */
export async function parseYaml(text: string, source: string) {
  // Edges and resolvers never load it.
  const yaml = await import('yaml');
  const lineCounter = new yaml.LineCounter();
  const refuse: Refuse = (problem, offset) =>
    new InputError(`${source}:${lineCounter.linePos(offset).line}: ${problem}`);

  countTokens(yaml, text, source);
  const documents = composerOf(yaml).compose(treesOf(yaml, text, lineCounter, refuse), true, text.length);
  const [first, second] = documents;
  const document = first as Yaml.Document.Parsed;
  if (second) document.errors.push(slip(yaml, second, 'MULTIPLE_DOCS', 'a second document starts here'));
  checkNodes(yaml, document, refuse);
  return { document, lineCounter, toJS: (): unknown => document.toJS({ maxAliasCount: -1 }) };
}

const slip = (yaml: Library, { range }: Pick<Yaml.Node, 'range'>, code: Yaml.ErrorCode, message: string) =>
  new yaml.YAMLParseError([range?.[0] ?? 0, range?.[1] ?? 0], code, message);

/** Far cheaper than parsing them. */
function countTokens(yaml: Library, text: string, source: string): void {
  let [tokens, marks] = [0, 0];
  for (const token of new yaml.Lexer().lex(text)) {
    if (++tokens > MAX_TOKENS)
      throw new InputError(`${source}: holds more than ${MAX_TOKENS} words, marks and spaces`);
    if ((token[0] === '&' || token[0] === '*') && ++marks > MAX_ANCHORS_AND_ALIASES)
      throw new InputError(`${source}: holds more than ${MAX_ANCHORS_AND_ALIASES} anchors and aliases`);
  }
}

/** It keeps one error and one warning, since each costs a stack trace. */
function composerOf(yaml: Library): Yaml.Composer {
  const composer = new yaml.Composer({ merge: true, logLevel: 'error', uniqueKeys: false });
  // biome-ignore lint/complexity/useLiteralKeys: the library offers no option for it.
  const report = composer['onError'];
  const reported = new Set<boolean>();
  const onError = (place: unknown, code: string, message: string, isWarning = false) => {
    if (!reported.has(isWarning)) report(place, code, message, isWarning);
    reported.add(isWarning);
  };
  return Object.assign(composer, { onError } as object);
}

function* treesOf(yaml: Library, text: string, lines: Yaml.LineCounter, refuse: Refuse) {
  const parser = new yaml.Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const token of new yaml.Lexer().lex(text)) {
    for (const tree of parser.next(token)) {
      yield tree;
      if (tree.type === 'error') return;
    }
    if (parser.stack.length > MAX_DEPTH) throw refuse(`is nested more than ${MAX_DEPTH} deep`, parser.offset);
  }
  yield* parser.end();
}

/** Finds repeated keys, and adds up the text that aliases stand for. */
function checkNodes(yaml: Library, document: Yaml.Document.Parsed, refuse: Refuse): void {
  const lengths = new Map<string, number>();
  let aliased = 0;

  function walk(node: unknown): void {
    if (yaml.isPair(node)) [node.key, node.value].forEach(walk);
    if (!yaml.isNode(node)) return;
    const [start = 0, end = 0] = node.range ?? [];
    const before = aliased;
    // An alias within its own anchor has no end.
    if (node.anchor) lengths.set(node.anchor, Infinity);
    if (yaml.isAlias(node)) aliased += lengths.get(node.source) ?? 0;
    if (aliased > MAX_ALIASED_MIB * 2 ** 20)
      throw refuse(`the aliases stand for more than ${MAX_ALIASED_MIB} MiB of text`, start);
    if (yaml.isMap(node)) checkKeys(node);
    if (yaml.isCollection(node)) node.items.forEach(walk);
    if (node.anchor) lengths.set(node.anchor, end - start + aliased - before);
  }

  function checkKeys({ items }: Yaml.YAMLMap): void {
    const keys = new Set<unknown>();
    for (const key of items.map((pair) => pair.key).filter(yaml.isScalar)) {
      if (keys.has(key.value) && document.errors.length === 0)
        document.errors.push(slip(yaml, key, 'DUPLICATE_KEY', 'Map keys must be unique'));
      keys.add(key.value);
    }
  }

  walk(document.contents);
}
