import { overLimit } from '../errors.js';
import type { Expression, Literal } from './syntax.js';
import type { Tokens } from './tokens.js';

const NAMED_LITERALS = new Map<string, Literal>([
  ['None', null],
  ['True', true],
  ['False', false],
  ['inf', Infinity],
  ['nan', NaN],
]);

/** A chain of `elif` is printed as nested blocks, so code nests far deeper than data does. */
const CODE_LEVELS_PER_NESTING = 8;
const LONGEST_INTEGER = 20;

/** Parses expressions, of which the printed code has no infix ones. */
export class ExpressionParser {
  private depth = 0;

  constructor(
    protected readonly tokens: Tokens,
    private readonly nesting: number,
  ) {}

  protected nested<T>(parse: () => T): T {
    if (++this.depth > this.nesting * CODE_LEVELS_PER_NESTING) {
      throw overLimit("The model's code is nested too deeply", 'ain_max_nesting');
    }
    const result = parse();
    this.depth--;
    return result;
  }

  /** One expression, or a tuple without brackets. */
  protected expressions(): Expression {
    const first = this.expression();
    if (!this.tokens.at(',')) return first;
    const items = [first];
    while (this.tokens.accept(',') && !this.atListEnd()) items.push(this.expression());
    return { kind: 'tuple', items };
  }

  protected expression(): Expression {
    return this.nested(() => this.withSuffixes(this.atom()));
  }

  protected until(closing: string, parseItem: () => void): void {
    while (!this.tokens.at(closing)) {
      parseItem();
      if (!this.tokens.accept(',')) break;
    }
    this.tokens.expect(closing);
  }

  private atListEnd(): boolean {
    return this.tokens.current.kind === 'newline' || ['=', ')', ']'].some((text) => this.tokens.at(text));
  }

  private withSuffixes(object: Expression): Expression {
    const { tokens } = this;
    let longer: Expression;
    if (tokens.accept('.')) longer = { kind: 'attribute', object, name: tokens.expectKind('name') };
    else if (tokens.accept('(')) longer = this.call(object);
    else if (tokens.accept('[')) {
      longer = { kind: 'subscript', object, index: this.expressions() };
      tokens.expect(']');
    } else return object;
    return this.nested(() => this.withSuffixes(longer));
  }

  private call(callee: Expression): Expression {
    const args: Expression[] = [];
    const named = new Map<string, Expression>();
    this.until(')', () => {
      const argument = this.expression();
      if (argument.kind === 'name' && this.tokens.accept('=')) named.set(argument.name, this.expression());
      else args.push(argument);
    });
    return { kind: 'call', callee, args, named };
  }

  private atom(): Expression {
    const { tokens } = this;
    const { kind, text } = tokens.current;
    if (kind === 'number' || tokens.at('-')) return this.number();
    if (tokens.acceptKind('string')) return { kind: 'literal', value: text };
    if (tokens.acceptKind('name')) {
      const value = NAMED_LITERALS.get(text);
      return value === undefined ? { kind: 'name', name: text } : { kind: 'literal', value };
    }
    const items: Expression[] = [];
    if (tokens.accept('[')) {
      this.until(']', () => items.push(this.expression()));
      return { kind: 'list', items };
    }
    if (tokens.accept('{')) {
      const keys: Expression[] = [];
      this.until('}', () => {
        keys.push(this.expression());
        tokens.expect(':');
        items.push(this.expression());
      });
      return { kind: 'dict', keys, items };
    }
    tokens.expect('(');
    const inner: Expression = tokens.at(')') ? { kind: 'tuple', items } : this.expressions();
    tokens.expect(')');
    return inner;
  }

  private number(): Expression {
    const { tokens } = this;
    const sign = tokens.accept('-') ? '-' : '';
    if (tokens.accept('inf')) return { kind: 'literal', value: -Infinity };
    if (tokens.accept('nan')) return { kind: 'literal', value: NaN };
    const text = sign + tokens.expectKind('number');
    if (/j$/i.test(text)) return { kind: 'complex', real: 0, imaginary: parseFloat(text) };
    if (tokens.at('+') || tokens.at('-')) {
      const imaginary = parseFloat(tokens.next().text + tokens.expectKind('number'));
      return { kind: 'complex', real: Number(text), imaginary };
    }
    const whole = /^-?\d+$/.test(text) && text.length <= LONGEST_INTEGER;
    return { kind: 'literal', value: whole ? BigInt(text) : Number(text) };
  }
}
