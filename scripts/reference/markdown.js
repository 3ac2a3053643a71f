// What the generated pages are made of.

const NOTICE = '<!-- `npm run docs` writes this page from the code. Change the descriptions there. -->';

export const code = (text) => `\`${text}\``;

/** Blocks may be nested in arrays, and empty ones are left out. */
export const page = (title, ...blocks) =>
  `${[NOTICE, `# ${title}`, ...blocks.flat(Number.POSITIVE_INFINITY).filter(Boolean)].join('\n\n')}\n`;

/** Each row is an object, whose keys are the headings. A column that is empty throughout is left out. */
export function table(rows) {
  if (rows.length === 0) return '';
  const columns = Object.keys(rows[0]).filter((column) => rows.some((row) => row[column]));
  const lines = [
    columns,
    columns.map(() => '---'),
    ...rows.map((row) => columns.map((column) => row[column])),
  ];
  const cell = (text) => (text ? ` ${text.replaceAll('|', '\\|')} ` : ' ');
  return lines.map((cells) => `|${cells.map(cell).join('|')}|`).join('\n');
}

export const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-');

/** Links to headings of the same page. */
export const contents = (headings) =>
  headings.map((heading) => `[${heading}](#${anchorOf(heading)})`).join(', ');

export const listOf = (items, last = 'or') =>
  items.length > 1 ? `${items.slice(0, -1).join(', ')} ${last} ${items.at(-1)}` : items.join('');

/** The description, which nothing may lack. */
export function described(name, description) {
  if (!description?.trim()) throw new Error(`${name} has no description; give it one in the code`);
  return description;
}

/**
 * Adds to a description its link in `links`, which are by name. The code holds no links, since a terminal or a
 * dashboard can't follow them.
 */
export const withLink = (description, links, name) =>
  links[name] ? `${description}. See ${links[name]}` : description;

/** The items that are in more than a third of the lists, so that a page can give them once. */
export function commonTo(lists) {
  const isCommon = (item) => lists.filter((list) => list.includes(item)).length > lists.length / 3;
  return new Set(lists.flat().filter(isCommon));
}

/** Pairs of a key and its items, in the order in which the keys first come. */
export function groupBy(items, keyOf) {
  return [...new Set(items.map(keyOf))].map((key) => [key, items.filter((item) => keyOf(item) === key)]);
}
