import { type Value, Dict, List, Tuple } from '../evaluate/values.js';
import { damaged } from '../errors.js';

/** A global of the pickle: only ever a name, which the reader of the pickle interprets. */
export class Global {
  constructor(readonly name: string) {}
}

/** What a pickle may hold besides values, until it is built into one. */
export class Handle {
  constructor(readonly content: unknown) {}
}

export type Item = Value | Global | Handle | Item[];

/** Gives the opcodes that Python would run as code their meaning. Arrays are tuples. */
export interface PickleBuilder {
  global(name: string): Global;
  persistent(id: Item): Item;
  reduce(callee: string, args: Item): Item;
  create(className: string): Item;
  build(target: Item, state: Item): void;
  step(): void;
}

/** A tuple of a pickle stays an array only while it holds something that is no value. */
function tuple(items: Item[]): Item {
  return items.every(isValue) ? new Tuple(items) : items;
}

const isValue = (item: Item): item is Value =>
  !(item instanceof Global || item instanceof Handle || Array.isArray(item));

export function valueOf(item: Item): Value {
  if (!isValue(item)) throw damaged('a pickle holds a class or a storage in place of a value');
  return item;
}

export function itemsOf(item: Item): readonly Item[] {
  if (item instanceof Tuple) return item.items;
  if (!Array.isArray(item)) throw damaged('a pickle lacks a tuple');
  return item;
}

/** Reads the part of pickle protocol 2 that PyTorch's JIT writes. */
export function unpickle(bytes: Buffer, builder: PickleBuilder): Value {
  const stack: Item[] = [];
  const marks: number[] = [];
  const memo = new Map<number, Item>();
  let position = 0;

  const present = <T>(item: T | undefined): T => {
    if (item === undefined) throw damaged(`a pickle is inconsistent at byte ${position}`);
    return item;
  };
  const take = (length: number): Buffer => {
    if (length < 0 || position + length > bytes.length) throw damaged('a pickle is cut short');
    return bytes.subarray(position, (position += length));
  };
  const unsigned = (length: number): number => take(length).readUIntLE(0, length);
  const line = (): string =>
    take(bytes.indexOf('\n', position) - position + 1)
      .toString('utf8')
      .trimEnd();
  const pop = (): Item => present(stack.pop());
  const top = (): Item => present(stack.at(-1));
  const last = (count: number): Item[] => Array.from({ length: count }, pop).reverse();
  const marked = (): Item[] => stack.splice(present(marks.pop()));
  const nameOf = (item: Item): string => present(item instanceof Global ? item.name : undefined);

  function long(): bigint {
    const digits = Buffer.from(take(unsigned(1))).reverse();
    if (digits.length > 8) throw damaged('a pickle holds an integer of more than 64 bits');
    return BigInt.asIntN(8 * digits.length, BigInt(`0x0${digits.toString('hex')}`));
  }
  function append(items: Item[]): void {
    const list = top();
    for (const item of items) present(list instanceof List ? list : undefined).content.push(valueOf(item));
  }
  function setItems(items: Item[]): void {
    const dict = top();
    for (let index = 0; index < items.length; index += 2) {
      const [key, value] = [items[index], present(items[index + 1])].map(valueOf);
      present(dict instanceof Dict ? dict : undefined).content.set(key, value);
    }
  }
  function call(make: (name: string, args: Item) => Item): Item {
    const [callee, args] = last(2);
    return make(nameOf(callee), args);
  }

  /** By opcode. One that gives an item pushes it. */
  const opcodes = new Map<string, () => Item | void>([
    ['\x80', () => void take(1)],
    ['(', () => void marks.push(stack.length)],
    ['N', () => null],
    ['\x88', () => true],
    ['\x89', () => false],
    ['K', () => BigInt(unsigned(1))],
    ['M', () => BigInt(unsigned(2))],
    ['J', () => BigInt(take(4).readInt32LE())],
    ['\x8a', long],
    ['G', () => take(8).readDoubleBE()],
    ['X', () => take(unsigned(4)).toString('utf8')],
    [')', () => tuple([])],
    ['t', () => tuple(marked())],
    ['\x85', () => tuple(last(1))],
    ['\x86', () => tuple(last(2))],
    ['\x87', () => tuple(last(3))],
    [']', () => new List([])],
    ['a', () => append(last(1))],
    ['e', () => append(marked())],
    ['}', () => new Dict(new Map())],
    ['s', () => setItems(last(2))],
    ['u', () => setItems(marked())],
    ['q', () => void memo.set(unsigned(1), top())],
    ['r', () => void memo.set(unsigned(4), top())],
    ['h', () => present(memo.get(unsigned(1)))],
    ['j', () => present(memo.get(unsigned(4)))],
    ['c', () => builder.global(`${line()}.${line()}`)],
    ['Q', () => builder.persistent(pop())],
    ['R', () => call((name, args) => builder.reduce(name, args))],
    ['\x81', () => call((name) => builder.create(name))],
    ['b', () => builder.build(present(stack.at(-2)), pop())],
  ]);

  for (;;) {
    builder.step();
    const code = unsigned(1);
    if (code === '.'.charCodeAt(0)) return valueOf(pop());
    const run = opcodes.get(String.fromCharCode(code));
    if (!run) throw damaged(`a pickle holds opcode ${code}, which TorchScript does not use`);
    const item = run();
    if (item !== undefined) stack.push(item);
  }
}
