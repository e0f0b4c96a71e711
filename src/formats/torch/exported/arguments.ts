import { damaged, excerpt } from '../errors.js';
import type { Variables } from '../evaluate/branches.js';
import { Complex, CPU, List, Opaque, type Value } from '../evaluate/values.js';
import { codeOf } from '../tensor/dtype.js';
import { tape } from '../tensor/tape.js';
import { STRIDED, typeNumbered, type Union } from './schema.js';

const LARGEST_INT64 = 2n ** 63n - 1n;

/** From the archive's number of a memory format to TorchScript's. */
const MEMORY_FORMATS = [null, 0n, 2n, 3n, 1n];

const wrong = (content: unknown): Error =>
  damaged(`its graph has the argument ${excerpt(JSON.stringify(content) ?? '')}`);

export function fieldsOf(content: unknown): Union {
  if (typeof content !== 'object' || content === null) throw wrong(content);
  return content as Union;
}

function entryOf(union: unknown): [string, unknown] {
  const [entry] = Object.entries(fieldsOf(union));
  if (!entry) throw wrong(union);
  return entry;
}

function text(content: unknown): string {
  if (typeof content !== 'string') throw wrong(content);
  return content;
}

function items(content: unknown): unknown[] {
  if (!Array.isArray(content)) throw wrong(content);
  tape().spend(content.length);
  return content;
}

function integer(content: unknown): bigint {
  // A bool counts as an int in Python, and is saved as it stands in a list of them.
  const fits =
    Number.isInteger(content) || typeof content === 'boolean' || /^-?\d{1,20}$/.test(text(content));
  if (!fits) throw wrong(content);
  const value = BigInt(content as number | boolean | string);
  return value > LARGEST_INT64 ? LARGEST_INT64 : value;
}

function float(content: unknown): number {
  if (typeof content !== 'number' && !/^(-?Infinity|NaN)$/.test(text(content))) throw wrong(content);
  return Number(content);
}

function variable(name: unknown, variables: Variables): Value {
  const value = variables.get(text(name));
  if (value === undefined) throw damaged(`its graph uses ${excerpt(text(name))} before it has a value`);
  return value;
}

type Reader = (content: unknown, variables: Variables) => Value;

const tensor: Reader = (content, variables) => variable(fieldsOf(content).name, variables);

const listOf =
  (read: Reader): Reader =>
  (content, variables) =>
    new List(items(content).map((item) => read(item, variables)));

/** What may stand inside a symbolic number or an optional tensor. Nothing here nests further. */
const LEAVES = new Map<string, Reader>([
  ['as_none', () => null],
  ['as_tensor', tensor],
  ['as_name', variable],
  ['as_int', integer],
  ['as_float', float],
  ['as_bool', (content) => content === true],
]);

const readWith =
  (readers: () => Map<string, Reader>): Reader =>
  (union, variables) => {
    const [kind, content] = entryOf(union);
    const read = readers().get(kind);
    return read ? read(content, variables) : new Opaque(`with an argument ${excerpt(kind)}`);
  };

const leaf = readWith(() => LEAVES);

const READERS = new Map<string, Reader>([
  ...LEAVES,
  ...['sym_int', 'sym_float', 'sym_bool', 'optional_tensor'].flatMap((kind): [string, Reader][] => [
    [`as_${kind}`, leaf],
    [`as_${kind}s`, listOf(leaf)],
  ]),
  ['as_tensors', listOf(tensor)],
  ['as_ints', listOf(integer)],
  ['as_floats', listOf(float)],
  ['as_bools', listOf((content) => content === true)],
  ['as_string', text],
  ['as_strings', listOf(text)],
  ['as_scalar_type', (content) => codeOf(typeNumbered(Number(integer(content))))],
  ['as_memory_format', (content) => MEMORY_FORMATS[Number(integer(content))] ?? null],
  ['as_layout', (content) => (content === STRIDED ? 0n : 1n)],
  ['as_device', () => CPU],
  ['as_complex', (content) => new Complex(float(fieldsOf(content).real), float(fieldsOf(content).imag))],
]);

/** An argument as the operators take it. */
export const valueOf = readWith(() => READERS);

/** The names of the values that an argument stands for. A literal has none, and so gives undefined. */
export function namesIn(union: Union): (string | undefined)[] {
  const [kind, content] = entryOf(union);
  const nameIn = (item: unknown): string | undefined => {
    const { name, as_name, as_tensor } = fieldsOf(item);
    const found = name ?? as_name ?? (as_tensor === undefined ? undefined : fieldsOf(as_tensor).name);
    return found === undefined ? undefined : text(found);
  };
  if (!/tensor|sym_/.test(kind)) return [undefined];
  return Array.isArray(content) ? items(content).map(nameIn) : [nameIn(content)];
}
