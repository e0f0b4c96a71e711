import { check, excerpt, ModelFailure } from '../errors.js';
import { CPU, deeper, isSequence, List, type Value } from '../evaluate/values.js';
import { tape } from '../tensor/tape.js';
import { op, type Operator, variadic } from './operator.js';

const LONGEST_MESSAGE = 300;

function display(value: Value, depth = 0): string {
  if (value === null) return 'None';
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (typeof value === 'number') return Number.isInteger(value) ? `${value}.` : String(value);
  if (isSequence(value))
    return counted(`[${value.items.map((item) => display(item, deeper(depth))).join(', ')}]`);
  return typeof value === 'object' ? (value === CPU ? 'cpu' : '…') : String(value);
}

function counted(text: string): string {
  tape().spend(text.length / 4);
  return text;
}

function fill(template: string, placeholder: RegExp, values: readonly Value[]): string {
  let next = 0;
  return counted(template).replace(placeholder, () => counted(display(values[next++] ?? null)));
}

function parseNumber(text: string): number {
  const value = Number(text.trim().replace(/^([+-]?)inf(inity)?$/i, '$1Infinity'));
  check(text.trim() !== '' && (!Number.isNaN(value) || /nan/i.test(text)), `"${excerpt(text)}" is no number`);
  return value;
}

export const STRINGS: Operator[] = [
  op('RaiseException', 'any message, any? type', (message) => {
    throw new ModelFailure(`it raises "${excerpt(display(message), LONGEST_MESSAGE)}"`);
  }),
  variadic('print warn', () => null),
  variadic('format', ([text, ...values]) =>
    typeof text === 'string' ? fill(text, /\{\}/g, values) : undefined,
  ),
  variadic('percentFormat', ([text, ...values]) =>
    typeof text === 'string' ? fill(text, /%[a-z]/gi, values) : undefined,
  ),
  op('str', 'any value', (value) => display(value)),
  op('add', 'str a, str b', (a, b) => counted(a + b)),
  op('len', 'str self', (text) => BigInt(text.length)),
  op('lower', 'str self', (text) => counted(text).toLowerCase()),
  op('upper', 'str self', (text) => counted(text).toUpperCase()),
  op('strip', 'str self', (text) => counted(text).trim()),
  op('startswith', 'str self, str prefix', (text, prefix) => counted(text).startsWith(prefix)),
  op('endswith', 'str self, str suffix', (text, suffix) => counted(text).endsWith(suffix)),
  op('find', 'str self, str part, int start=0, int end=-1', (text, part, start, end) =>
    BigInt(
      counted(text)
        .slice(0, end < 0 ? end + 1 || undefined : end)
        .indexOf(part, start < 0 ? text.length + start : start),
    ),
  ),
  op('__contains__', 'str self, str part', (text, part) => counted(text).includes(part)),
  op('split', 'str self, str separator', (text, separator) => new List(counted(text).split(separator))),
  op('join', 'str self, items values', (separator, items) =>
    items
      .map((item) => counted(separator + display(item)))
      .join('')
      .slice(separator.length),
  ),
  op('float Float', 'str text', parseNumber),
  op('int Int', 'str text', (text) => {
    check(/^\s*[+-]?\d{1,18}\s*$/.test(text), `"${excerpt(text)}" is no integer`);
    return BigInt(text);
  }),
];
