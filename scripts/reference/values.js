// Says in words what a JSON Schema allows.
import { code, listOf } from './markdown.js';

const NOUNS = { integer: 'whole number', number: 'number', string: 'text', object: 'object' };

const optionsOf = (schema) =>
  (!schema.title && (schema.anyOf ?? schema.oneOf)?.flatMap(optionsOf)) || [schema];
const distinct = (items) => [...new Set(items)];

/** Such as "list of 1 to 16 hosts". */
export function describeValue(schema, isPlural = false) {
  return listOf(distinct(optionsOf(schema).flatMap((option) => formsOf(option, isPlural))));
}

function formsOf(schema, isPlural) {
  const { title, minimum, maximum, minLength, maxLength } = schema;
  const [type] = [schema.type].flat();
  const choices = schema.enum ?? ('const' in schema ? [schema.const] : type === 'boolean' && [true, false]);
  if (choices) return choices.map(code);
  if (type === 'array') return describeList(schema);
  const name = title ?? NOUNS[type] ?? 'anything';
  const noun = isPlural ? `${name}${name.endsWith('s') ? 'es' : 's'}` : name;
  if (title) return noun;
  const [length, range] = [rangeOf(minLength, maxLength), rangeOf(minimum, maximum)];
  if (length) return `${noun} of ${length} characters`;
  return range ? `${noun} ${/^[-\d]/.test(range) ? 'from' : 'of'} ${range}` : noun;
}

function describeList({ items, prefixItems, minItems, maxItems }) {
  const count = prefixItems?.length ?? rangeOf(minItems, maxItems);
  return ['list of', count, describeValue(prefixItems?.[0] ?? items, true)].filter(Boolean).join(' ');
}

function rangeOf(...bounds) {
  const [least, most] = bounds.map((bound) =>
    Math.abs(bound) < Number.MAX_SAFE_INTEGER ? bound.toLocaleString('en-US') : undefined,
  );
  if (least && most) return `${least} to ${most}`;
  return most ? `up to ${most}` : least && `at least ${least}`;
}

/** A list or an object that defaults to an empty one has no default worth showing. */
export function defaultOf(schema, isRequired) {
  if (isRequired) return 'required';
  return ['undefined', 'object'].includes(typeof schema.default) ? '' : code(schema.default);
}

/** The keys of an object, or of all the kinds that it comes in. */
export function keysOf(schema) {
  const kinds = optionsOf(schema).filter(({ properties }) => properties);
  const names = distinct(kinds.flatMap(({ properties }) => Object.keys(properties)));
  const discriminator = names.find((name) => kinds.every(({ properties }) => properties[name]?.const));
  return names.map((name) => {
    const forms = kinds.flatMap(({ properties }) => properties[name] ?? []);
    const needing = kinds.filter(({ required }) => required?.includes(name)).length;
    return {
      name,
      schema: forms.length > 1 ? { anyOf: forms } : forms[0],
      description: forms[0].description,
      fallback:
        needing > 0 && needing < kinds.length
          ? `depends on ${code(discriminator)}`
          : defaultOf(forms[0], needing > 0),
    };
  });
}
