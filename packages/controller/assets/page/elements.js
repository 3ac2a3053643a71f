// Strings become text nodes here, and no other file makes elements: that is what keeps users' text from being markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

export const empty = (text) => html('p', { class: 'empty' }, text);

export function painted(element, paint) {
  if (paint) element.style.setProperty('--paint', paint);
  return element;
}

export const row = (cells, tag = 'td') =>
  html(
    'tr',
    {},
    cells.map((cell) => html(tag, {}, cell)),
  );

export const table = (headings, rows) =>
  html(
    'table',
    {},
    html('thead', {}, row(headings, 'th')),
    html(
      'tbody',
      {},
      rows.map((cells) => row(cells)),
    ),
  );

/** Cut to the width of its cell, and whole in a tooltip. */
export const clipped = (text) => html('span', { class: 'clipped', title: text }, text);

/** Each entry is a class for the swatch, and its meaning. */
export const legend = (...entries) =>
  html(
    'p',
    { class: 'legend' },
    entries.map(([kind, text]) => html('span', {}, html('i', { class: kind }), text)),
  );

/** Each entry is a value, and what it is. */
export const figures = (...entries) =>
  html(
    'dl',
    {},
    entries.map(([value, label]) => html('div', {}, html('dt', {}, label), html('dd', {}, value))),
  );
