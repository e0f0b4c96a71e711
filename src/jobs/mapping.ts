import { closest, distance } from 'fastest-levenshtein';
import { AinodeError, messageOf } from '../base/errors.js';
import { redactUrls } from '../base/redact.js';
import { quoted } from '../base/text.js';
import type { YamlNode } from '../registry/yaml-tree.js';
import type { Job } from './job.js';

type Origin = Job['origin'];

export const errorAtLine = (file: string, line: number, problem: string): AinodeError =>
  new AinodeError('invalid_config', `${file}, line ${line}: ${problem}`);

/** An error at a key such as `alert.above`, or at the top of the file if it has no such key. */
export const errorAtKey = ({ file, lines }: Origin, key: string, problem: string): AinodeError =>
  errorAtLine(file, lines.get(key) ?? lines.get(key.split('.')[0]) ?? 1, problem);

/** Reads the keys of one YAML mapping. Each error names the file and the line. */
export class Mapping {
  private readonly entries: Map<string, YamlNode>;

  constructor(
    node: YamlNode,
    private readonly origin: Origin,
    private readonly path = '',
  ) {
    if (node.kind !== 'map' && node.kind !== 'empty') {
      const subject = path || 'a job';
      throw errorAtLine(
        origin.file,
        node.line,
        `${subject} must be lines of "key: value", with a space after the colon.`,
      );
    }
    this.entries = node.kind === 'map' ? node.entries : new Map();
    for (const [key, { line }] of this.entries) origin.lines.set(this.nameOf(key), line);
  }

  get keys(): string[] {
    return [...this.entries.keys()];
  }

  has(key: string): boolean {
    return (this.entries.get(key)?.kind ?? 'empty') !== 'empty';
  }

  error(key: string, problem: string): AinodeError {
    return errorAtKey(this.origin, this.nameOf(key), problem);
  }

  allowOnly(known: string[]): void {
    for (const key of this.keys.filter((key) => !known.includes(key))) {
      const nearest = closest(key.toLowerCase().slice(0, 64), known);
      const hint =
        distance(key.toLowerCase().slice(0, 64), nearest) <= 2
          ? `Did you mean ${nearest}?`
          : `The keys are ${known.join(', ')}.`;
      throw this.error(key, `${quoted(key)} is no key of ${this.path || 'a job'}. ${hint}`);
    }
  }

  missing(key: string, example: string): never {
    throw this.error(key, `${this.nameOf(key)} is missing. Add a line such as "${key}: ${example}".`);
  }

  text(key: string): string | undefined {
    const node = this.entries.get(key);
    if (!node || node.kind === 'empty') return undefined;
    if (node.kind === 'text') return node.text;
    throw this.error(
      key,
      `${this.nameOf(key)} must be one value. Check the indentation below it, or put it in quotes.`,
    );
  }

  /** `parse` gives undefined for a wrong text, or throws to say more. */
  parsed<Value>(key: string, wanted: string, parse: (text: string) => Value | undefined): Value | undefined {
    const text = this.text(key)?.trim();
    return text === undefined ? undefined : this.convert(key, text, wanted, parse);
  }

  /** One value counts as a list of one. An empty item is null. */
  items(key: string): (string | null)[] {
    const node = this.entries.get(key);
    return (node?.kind === 'list' ? node.items : node ? [node] : []).map((item) => {
      if (item.kind === 'text') return item.text;
      if (item.kind === 'empty') return null;
      throw this.error(key, `${this.nameOf(key)} must be a list of plain values, such as [a, b].`);
    });
  }

  list<Value>(key: string, wanted: string, parse: (text: string) => Value | undefined): Value[] {
    const texts = this.has(key) ? this.items(key) : [];
    const values = texts.map((text) => this.convert(key, text?.trim() ?? '', wanted, parse));
    const twice = values.findIndex((value, index) => values.indexOf(value) < index);
    if (twice >= 0)
      throw this.error(key, `${this.nameOf(key)} has ${quoted(texts[twice] ?? '')} twice. Keep one.`);
    return values;
  }

  mapping(key: string): Mapping {
    return new Mapping(this.entries.get(key) ?? { kind: 'empty', line: 1 }, this.origin, this.nameOf(key));
  }

  /** The values of all keys. A list becomes one text in brackets. */
  texts(): Record<string, string> {
    const textOf = (key: string): string => {
      if (this.entries.get(key)?.kind === 'list') return `[${this.items(key).join(',')}]`;
      const text = this.text(key);
      if (text === undefined)
        throw this.error(key, `${quoted(key)} has no value. Give it one, or remove it.`);
      return text;
    };
    return Object.fromEntries(this.keys.map((key) => [key, textOf(key)]));
  }

  private convert<Value>(
    key: string,
    text: string,
    wanted: string,
    parse: (text: string) => Value | undefined,
  ): Value {
    let detail = '';
    try {
      const value = parse(text);
      if (value !== undefined) return value;
    } catch (error) {
      detail = ` (${messageOf(error)})`;
    }
    throw this.error(
      key,
      `${this.nameOf(key)} must be ${wanted}, but is ${quoted(redactUrls(text))}${detail}.`,
    );
  }

  private nameOf(key: string): string {
    return this.path ? `${this.path}.${key}` : key;
  }
}
