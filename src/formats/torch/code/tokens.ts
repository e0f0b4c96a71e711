import type { AinodeError } from '../../../base/errors.js';
import { damaged, excerpt } from '../errors.js';

export interface Token {
  kind: 'name' | 'number' | 'string' | 'symbol' | 'newline' | 'indent' | 'dedent' | 'end';
  text: string;
}

const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?j?/iy;
const NAME = /[\p{L}_][\p{L}\p{N}_]*/uy;
const SYMBOL = /->|[-+*()[\]{},.:=@]/y;
const LINE_END = /(?:#[^\n]*)?\r?\n/y;
const SPACES = / */y;
const STRING_PART = /[^"'\\\n]+|\\[0-7]{1,3}|\\[^]|["']/y;

const ESCAPES = new Map(Object.entries({ n: '\n', t: '\t', r: '\r', a: '\x07', b: '\b', f: '\f', v: '\v' }));

/** The tokens of printed TorchScript, read one ahead. */
export class Tokens {
  current: Token;
  private position = 0;
  private brackets = 0;
  private atLineStart = true;
  private readonly indents = [0];
  private column = 0;
  private readonly source: string;

  constructor(
    source: string,
    private readonly file: string,
    private readonly step: () => void,
  ) {
    this.source = `${source}\n`;
    this.current = this.scan();
  }

  next(): Token {
    const token = this.current;
    this.step();
    this.current = this.scan();
    return token;
  }

  /** Whether this symbol or keyword comes next. */
  at(text: string): boolean {
    return this.current.text === text && this.current.kind !== 'string';
  }

  accept(text: string): boolean {
    return this.at(text) && Boolean(this.next());
  }

  acceptKind(kind: Token['kind']): boolean {
    return this.current.kind === kind && Boolean(this.next());
  }

  expect(text: string): void {
    if (!this.accept(text)) throw this.unexpected();
  }

  expectKind(kind: Token['kind']): string {
    if (this.current.kind !== kind) throw this.unexpected();
    return this.next().text;
  }

  unexpected(text = this.current.text || this.current.kind): AinodeError {
    let line = 1;
    for (let index = 0; index < this.position - 1; index++) if (this.source[index] === '\n') line++;
    return damaged(`unexpected "${excerpt(text, 20)}" in line ${line} of ${excerpt(this.file)}`);
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.position;
    const text = pattern.exec(this.source)?.[0];
    if (text) this.position += text.length;
    return text;
  }

  private scan(): Token {
    if (this.atLineStart) {
      do this.column = this.match(SPACES)?.length ?? 0;
      while (this.match(LINE_END));
      this.atLineStart = false;
    }
    const indent = this.indents[this.indents.length - 1];
    if (this.column > indent) {
      this.indents.push(this.column);
      return { kind: 'indent', text: '' };
    }
    if (this.column < indent) {
      this.indents.pop();
      return { kind: 'dedent', text: '' };
    }
    for (this.match(SPACES); this.match(LINE_END); this.match(SPACES)) {
      if (this.brackets > 0) continue;
      this.atLineStart = true;
      return { kind: 'newline', text: '' };
    }
    return this.position < this.source.length ? this.scanWord() : { kind: 'end', text: '' };
  }

  private scanWord(): Token {
    const character = this.source[this.position];
    if (character === '"' || character === "'") return { kind: 'string', text: this.scanString(character) };
    const number = this.match(NUMBER);
    if (number) return { kind: 'number', text: number };
    const name = this.match(NAME);
    if (name) return { kind: 'name', text: name };
    const symbol = this.match(SYMBOL);
    if (!symbol) throw this.unexpected(character);
    if ('([{'.includes(symbol)) this.brackets++;
    if (')]}'.includes(symbol)) this.brackets--;
    return { kind: 'symbol', text: symbol };
  }

  /** PyTorch writes the bytes of other alphabets as octal escapes. */
  private scanString(quote: string): string {
    const parts: Buffer[] = [];
    this.position++;
    for (let part = this.match(STRING_PART); part !== quote; part = this.match(STRING_PART)) {
      if (!part) throw this.unexpected('end of line');
      this.step();
      if (/^\\[0-7]/.test(part)) parts.push(Buffer.of(parseInt(part.slice(1), 8)));
      else parts.push(Buffer.from(part[0] === '\\' ? (ESCAPES.get(part[1]) ?? part[1]) : part));
    }
    return Buffer.concat(parts).toString();
  }
}
