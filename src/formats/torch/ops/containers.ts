import { check, Unsupported } from '../errors.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import {
  concrete,
  deeper,
  Dict,
  EnumMember,
  Instance,
  isNumeric,
  isSequence,
  List,
  Tuple,
  type Value,
} from '../evaluate/values.js';
import { range } from '../tensor/shape.js';
import { tape } from '../tensor/tape.js';
import { op, type Operator } from './operator.js';

/** Python's slice of something of a given length. */
export function sliceBounds(
  length: number,
  start: number | undefined,
  end: number | undefined,
  step: number,
): { first: number; count: number } {
  check(step !== 0, 'the step of a slice is zero');
  const [low, high] = step > 0 ? [0, length] : [-1, length - 1];
  const place = (index: number): number => Math.min(Math.max(index < 0 ? index + length : index, low), high);
  const first = start === undefined ? (step > 0 ? low : high) : place(start);
  const stop = end === undefined ? (step > 0 ? high : low) : place(end);
  return { first, count: Math.max(0, Math.ceil((stop - first) / step)) };
}

export function indexIn(length: number, index: number): number {
  check(index >= -length && index < length, `index ${index} is out of range for a length of ${length}`);
  return index < 0 ? index + length : index;
}

function equals(a: Value, b: Value, depth = 0): boolean {
  tape().spend(1);
  if (isNumeric(a) && isNumeric(b)) return Number(concrete(a)) === Number(concrete(b));
  if (a instanceof EnumMember && b instanceof EnumMember)
    return a.className === b.className && a.value === b.value;
  if (isSequence(a) && isSequence(b)) {
    return (
      a.items.length === b.items.length &&
      a.items.every((item, index) => equals(item, b.items[index], deeper(depth)))
    );
  }
  if (
    [a, b].some((value) => value instanceof TensorRef || value instanceof Dict || value instanceof Instance)
  ) {
    throw new Unsupported('on tensors, dicts or objects inside a container');
  }
  return a === b;
}

/** Tensors have their own `eq` and `ne`, which give tensors. */
function equality(name: string, expected: boolean): Operator {
  const { names, call } = op(name, 'any a, any b', (a, b) => equals(a, b) === expected);
  return {
    names,
    call: (args, named) => (args.some((value) => value instanceof TensorRef) ? undefined : call(args, named)),
  };
}

function identical(a: Value, b: Value): boolean {
  if (isNumeric(a) && isNumeric(b)) return concrete(a) === concrete(b);
  return a === b || (a instanceof EnumMember && equals(a, b));
}

function counted<T extends readonly unknown[]>(items: T): T {
  tape().spend(items.length);
  return items;
}

const newList = (items: Iterable<Value>): List => new List(counted([...items]));

const keyOf = (key: Value): Value => (isNumeric(key) ? concrete(key) : key);

function lookUp(dict: Dict, key: Value): Value {
  const value = dict.content.get(keyOf(key));
  check(value !== undefined, 'a key is not in the dict');
  return value;
}

function repeat(items: readonly Value[], times: number): Value[] {
  tape().spend(Math.max(times, 0) * Math.max(items.length, 1));
  return range(Math.max(times, 0)).flatMap(() => items);
}

function sortedItems(items: readonly Value[], descending: boolean): Value[] {
  const keys = counted(items).map(keyOf);
  if (!keys.every((key) => typeof key !== 'object'))
    throw new Unsupported('of a list of tensors or containers');
  return keys.sort((a, b) => (a < b ? -1 : a > b ? 1 : 0) * (descending ? -1 : 1));
}

/** An operator that changes a container and gives it back. Its result is seldom used. */
function changed<T extends List | Dict>(container: T, change: (content: T['content']) => unknown): T {
  change(container.edit());
  return container;
}

function removeAt(list: List, index: number): Value {
  const position = indexIn(list.items.length, index);
  tape().spendOnElements(list.items.length);
  return list.edit().splice(position, 1)[0];
}

function removeKey(dict: Dict, key: Value): Value {
  const value = lookUp(dict, key);
  dict.edit().delete(keyOf(key));
  return value;
}

function positionOf(items: readonly Value[], item: Value): number {
  const index = items.findIndex((other) => equals(other, item));
  check(index >= 0, 'the value is not in the list');
  return index;
}

const isTruthy = (item: Value): boolean => isNumeric(item) && Boolean(concrete(item));

const LISTS: Operator[] = [
  op('len', 'items self', (items) => BigInt(items.length)),
  op(
    '__getitem__ TupleIndex',
    'items self, int index',
    (items, index) => items[indexIn(items.length, index)],
  ),
  op('_set_item', 'List self, int index, any item', (list, index, item) => {
    const position = indexIn(list.items.length, index);
    return changed(list, (items) => (items[position] = item));
  }),
  op('append', 'List self, any item', (list, item) => changed(list, (items) => items.push(item))),
  op('extend add_', 'List self, items other', (list, other) =>
    changed(list, () => list.replace(counted([...list.items, ...other]))),
  ),
  op('insert', 'List self, int index, any item', (list, index, item) =>
    changed(list, (items) => counted(items).splice(index, 0, item)),
  ),
  op('pop Delete', 'List self, int index=-1', removeAt),
  op('remove', 'List self, any item', (list, item) => removeAt(list, positionOf(list.items, item))),
  op('clear', 'List self', (list) => changed(list, () => list.replace([]))),
  op('reverse', 'List self', (list) => changed(list, (items) => counted(items).reverse())),
  op('sort', 'List self, bool reverse=false', (list, descending) => {
    const items = sortedItems(list.items, descending);
    return changed(list, () => list.replace(items));
  }),
  op('sorted', 'items self', (items) => new List(sortedItems(items, false))),
  op('list copy Size', 'items self', newList),
  op('add', 'items a, items b', (a, b) => newList([...a, ...b])),
  op('mul', 'items self, int times', (items, times) => new List(repeat(items, times))),
  op('mul_', 'List self, int times', (list, times) =>
    changed(list, () => list.replace(repeat(list.items, times))),
  ),
  op('mul', 'int times, items self', (times, items) => new List(repeat(items, times))),
  op('slice', 'items self, int? start, int? end, int step=1', (items, start, end, step) => {
    const { first, count } = sliceBounds(items.length, start, end, step);
    return newList(range(count).map((index) => items[first + index * step]));
  }),
  op('__contains__', 'items self, any item', (items, item) => items.some((other) => equals(other, item))),
  op('index', 'items self, any item', (items, item) => BigInt(positionOf(items, item))),
  op('count', 'items self, any item', (items, item) =>
    BigInt(items.filter((other) => equals(other, item)).length),
  ),
  op('any', 'items self', (items) => counted(items).some(isTruthy)),
  op('all', 'items self', (items) => counted(items).every(isTruthy)),
];

const DICTS: Operator[] = [
  op('dict', 'items? pairs', (pairs = []) => {
    const entries = counted(pairs).map((pair): [Value, Value] => {
      check(isSequence(pair) && pair.items.length === 2, 'a dict is made from what are no pairs');
      return [keyOf(pair.items[0]), pair.items[1]];
    });
    return new Dict(new Map(entries));
  }),
  op('dict copy', 'Dict self', (dict) => new Dict(new Map(counted([...dict.content])))),
  op('len', 'Dict self', (dict) => BigInt(dict.content.size)),
  op('__getitem__', 'Dict self, any key', lookUp),
  op('get', 'Dict self, any key, any? default', (dict, key, fallback = null) =>
    dict.content.has(keyOf(key)) ? lookUp(dict, key) : fallback,
  ),
  op('__contains__', 'Dict self, any key', (dict, key) => dict.content.has(keyOf(key))),
  op('_set_item', 'Dict self, any key, any value', (dict, key, value) =>
    changed(dict, (map) => map.set(keyOf(key), value)),
  ),
  op('update', 'Dict self, Dict other', (dict, other) =>
    changed(dict, () => dict.replace(new Map(counted([...dict.content, ...other.content])))),
  ),
  op('pop Delete', 'Dict self, any key', removeKey),
  op('setdefault', 'Dict self, any key, any default', (dict, key, value) =>
    dict.content.has(keyOf(key))
      ? lookUp(dict, key)
      : lookUp(
          changed(dict, (map) => map.set(keyOf(key), value)),
          key,
        ),
  ),
  op('pop', 'Dict self, any key, any default', (dict, key, fallback) =>
    dict.content.has(keyOf(key)) ? removeKey(dict, key) : fallback,
  ),
  op('keys', 'Dict self', (dict) => newList(dict.content.keys())),
  op('values', 'Dict self', (dict) => newList(dict.content.values())),
  op('items', 'Dict self', (dict) => newList([...dict.content].map((entry) => new Tuple(entry)))),
];

export const CONTAINERS: Operator[] = [
  ...LISTS,
  ...DICTS,
  equality('eq', true),
  equality('ne', false),
  op('__is__', 'any a, any b', identical),
  op('__isnot__', 'any a, any b', (a, b) => !identical(a, b)),
  op('wait unchecked_unwrap_optional _unwrap_optional', 'any value', (value) => value),
  op('__getitem__', 'any modules, any key', (modules, key) => {
    const module = modules instanceof Instance ? modules.content.get(String(keyOf(key))) : undefined;
    if (module === undefined) throw new Unsupported('with this key');
    return module;
  }),
];
