// The conditions on open sizes under which a graph was traced, such as `L['x'].size()[1] % 4 == 0`.
// They are Python, of which only arithmetic is read here.

const TOKEN = /\d+(?:\.\d+)?|[a-z_.]+|\*\*|\/\/|[<>=!]=|\S/gi;
const LONGEST_GUARD = 2000;

type Operation = (a: number, b: number) => number | boolean;

const level = (operations: Record<string, Operation>): Map<string, Operation> =>
  new Map(Object.entries(operations));

/** From the loosest. */
const LEVELS = [
  level({ or: (a, b) => a || b }),
  level({ and: (a, b) => a && b }),
  level({
    '==': (a, b) => a === b,
    '!=': (a, b) => a !== b,
    '<': (a, b) => a < b,
    '<=': (a, b) => a <= b,
    '>': (a, b) => a > b,
    '>=': (a, b) => a >= b,
  }),
  level({ '+': (a, b) => a + b, '-': (a, b) => a - b }),
  level({
    '*': (a, b) => a * b,
    '/': (a, b) => a / b,
    '//': (a, b) => Math.floor(a / b),
    '%': (a, b) => a - b * Math.floor(a / b),
  }),
];
const COMPARISONS = 2;

const FUNCTIONS = new Map<string, (...values: number[]) => number>([
  ['max', Math.max],
  ['min', Math.min],
  ['abs', Math.abs],
  ['float', Number],
  ['math.floor', Math.floor],
  ['math.ceil', Math.ceil],
  ['math.trunc', Math.trunc],
]);

class Arithmetic {
  private place = 0;
  private readable = true;

  constructor(private readonly tokens: string[]) {}

  value(): number | undefined {
    const value = this.expression(0);
    return this.readable && this.place === this.tokens.length ? value : undefined;
  }

  private skip(token: string): boolean {
    return this.tokens[this.place] === token && ++this.place > 0;
  }

  private expression(depth: number): number {
    if (depth === LEVELS.length) return this.operand();
    if (depth === COMPARISONS && this.skip('not')) return Number(!this.expression(depth));
    let value = this.expression(depth + 1);
    for (let count = 0, apply; (apply = LEVELS[depth].get(this.tokens[this.place])); count++) {
      if (depth === COMPARISONS && count > 0) this.readable = false;
      this.place++;
      value = Number(apply(value, this.expression(depth + 1)));
    }
    return value;
  }

  private operand(): number {
    if (this.skip('-')) return -this.operand();
    const token = this.tokens[this.place] ?? '';
    const call = FUNCTIONS.get(token);
    if (call || /^\d/.test(token)) this.place++;
    if (/^\d/.test(token)) return Number(token);
    const values: number[] = [];
    if (this.skip('('))
      do values.push(this.expression(0));
      while (call && this.skip(','));
    this.readable &&= values.length > 0 && this.skip(')');
    return call ? call(...values) : values[0];
  }
}

/** Undefined where it cannot be read. `sizeOf` takes the path of an input, such as `['x']`, and an axis. */
export function guardHolds(
  guard: string,
  sizeOf: (path: string, axis: number) => number | undefined,
): boolean | undefined {
  if (guard.length > LONGEST_GUARD) return undefined;
  const plain = guard.replace(/L((?:\[[^\]]*\])+)\.size\(\)\[(\d+)\]/g, (_, path: string, axis: string) =>
    String(sizeOf(path, Number(axis))),
  );
  const value = new Arithmetic(plain.match(TOKEN) ?? []).value();
  return value === undefined ? undefined : value !== 0;
}
