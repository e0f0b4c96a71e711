import type { AinodeError } from '../base/errors.js';
import { quoted } from '../base/text.js';
import { configError, type YamlNode } from './yaml-tree.js';

/** A value as SQL would spell it, so that `[2, 1, 1]` arrives as a tuple parameter does. */
export function textOf(node: YamlNode): string {
  switch (node.kind) {
    case 'empty':
      return '';
    case 'text':
      return node.text;
    case 'list':
      return `[${node.items.map(textOf).join(',')}]`;
    case 'map':
      return `{${[...node.entries].map(([key, value]) => `${key}: ${textOf(value)}`).join(', ')}}`;
  }
}

export function mismatch(node: YamlNode, name: string, wanted: string): AinodeError {
  const found = node.kind === 'empty' ? 'empty' : quoted(textOf(node));
  const hint = node.kind === 'text' && /^\w+[:：=]\S/.test(node.text) ? ' A key needs ": " after it.' : '';
  return configError(node.line, `${name} must be ${wanted}, but is ${found}.${hint}`);
}

export function entriesOf(node: YamlNode | undefined, name: string): Map<string, YamlNode> {
  if (!node || node.kind === 'empty') return new Map();
  if (node.kind !== 'map') throw mismatch(node, name, 'lines of the form "key: value"');
  return node.entries;
}

/** The items of a YAML list, or of text such as `(96, 2)`, which Python users write for one. */
export function itemsOf(node: YamlNode): YamlNode[] {
  if (node.kind === 'list') return node.items;
  if (node.kind !== 'text') return [node];
  const inner = node.text.trim().replace(/^\((.*)\)$|^\[(.*)\]$/s, '$1$2');
  return inner.split(/[,，]/).map((text) => ({ kind: 'text', text, line: node.line }));
}
