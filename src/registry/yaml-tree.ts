import { EVENT_ID, getScalarValue, parseEvents, SCALAR_STYLE, YAMLException, type Event } from 'js-yaml';
import { AinodeError } from '../base/errors.js';
import { quoted, UNDECODABLE } from '../base/text.js';

/** YAML with every scalar kept as the text that was typed, and every node with its line. */
export type YamlNode = { line: number } & (
  | { kind: 'empty' }
  | { kind: 'text'; text: string }
  | { kind: 'list'; items: YamlNode[] }
  | { kind: 'map'; entries: Map<string, YamlNode> }
);

const MAX_DEPTH = 20;
/** Characters and nodes, with an alias counted as all that it stands for. */
const MAX_EXPANDED_SIZE = 2 ** 20;

export const configError = (line: number, problem: string): AinodeError =>
  new AinodeError('invalid_config', `config.yaml, line ${line}: ${problem}`);

function depthOf(node: YamlNode): number {
  const children = node.kind === 'list' ? node.items : node.kind === 'map' ? [...node.entries.values()] : [];
  return 1 + children.reduce((deepest, child) => Math.max(deepest, depthOf(child)), 0);
}

class TreeBuilder {
  private next = 0;
  private size = 0;
  private line = 1;
  private position = 0;
  private readonly anchors = new Map<string, { node: YamlNode; size: number }>();

  constructor(
    private readonly source: string,
    private readonly events: Event[],
  ) {}

  documents(): YamlNode[] {
    const documents: YamlNode[] = [];
    while (this.events[this.next++]?.type === EVENT_ID.DOCUMENT) documents.push(...this.children());
    return documents;
  }

  /** Events come in the order of the text. An empty scalar has no position, and keeps the last line. */
  private lineAt(position: number): number {
    for (; this.position < position; this.position++) if (this.source[this.position] === '\n') this.line++;
    return this.line;
  }

  private children(): YamlNode[] {
    const nodes: YamlNode[] = [];
    while (this.events[this.next].type !== EVENT_ID.POP) nodes.push(this.node(this.events[this.next++]));
    this.next++;
    return nodes;
  }

  private node(event: Event): YamlNode {
    if (!('anchorStart' in event)) throw configError(this.line, 'a value is missing.');
    const anchor = event.anchorStart < 0 ? undefined : this.source.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) return this.alias(anchor ?? '', this.lineAt(event.anchorStart));
    const sizeBefore = this.size++;
    let node: YamlNode;
    if (event.type === EVENT_ID.SCALAR) {
      const line = this.lineAt(event.valueStart);
      node = this.scalar(getScalarValue(this.source, event), event.style === SCALAR_STYLE.PLAIN, line);
    } else {
      const line = this.lineAt(event.start);
      const items = this.children();
      node = event.type === EVENT_ID.SEQUENCE ? { kind: 'list', items, line } : mapOf(items, line);
    }
    if (anchor) this.anchors.set(anchor, { node, size: this.size - sizeBefore });
    return node;
  }

  private scalar(text: string, plain: boolean, line: number): YamlNode {
    if (text.includes(UNDECODABLE))
      throw configError(line, 'this is not UTF-8 text. Save the file as UTF-8.');
    this.size += text.length;
    return plain && /^(|~|null|Null|NULL)$/.test(text)
      ? { kind: 'empty', line }
      : { kind: 'text', text, line };
  }

  private alias(name: string, line: number): YamlNode {
    const target = this.anchors.get(name);
    if (!target) throw configError(line, `the alias ${quoted(name)} has no anchor above it.`);
    this.size += target.size;
    if (this.size > MAX_EXPANDED_SIZE || depthOf(target.node) > MAX_DEPTH)
      throw configError(line, 'the aliases expand too far. Use fewer.');
    return target.node;
  }
}

function mapOf(keysAndValues: YamlNode[], line: number): YamlNode {
  const entries = new Map<string, YamlNode>();
  const merged: YamlNode[] = [];
  for (let index = 0; index < keysAndValues.length; index += 2) {
    const [key, value] = keysAndValues.slice(index, index + 2);
    if (key.kind !== 'text') throw configError(key.line, 'a key must be a name.');
    if (entries.has(key.text)) throw configError(key.line, `${quoted(key.text)} is given twice. Keep one.`);
    if (key.text === '<<') merged.push(...(value.kind === 'list' ? value.items : [value]));
    else entries.set(key.text, { ...value, line: key.line });
  }
  for (const source of merged) {
    if (source.kind !== 'map') throw configError(source.line, '"<<" merges only keys with values.');
    for (const [key, value] of source.entries) if (!entries.has(key)) entries.set(key, value);
  }
  return { kind: 'map', entries, line };
}

/** Tags are ignored, so nothing is ever constructed, and PyYAML's `!!python/tuple` is a list. */
export function parseYamlTree(source: string): YamlNode {
  let events: Event[];
  try {
    events = parseEvents(source, { maxDepth: MAX_DEPTH });
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    throw configError(
      (error.mark?.line ?? 0) + 1,
      `this is not valid YAML (${error.reason}). Check the brackets, quotes and indentation here and just above.`,
    );
  }
  const [first, second] = new TreeBuilder(source, events).documents().filter(({ kind }) => kind !== 'empty');
  if (second) throw configError(second.line, 'a second document starts here. Remove the "---" above it.');
  return first ?? { kind: 'empty', line: 1 };
}
