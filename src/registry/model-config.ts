import { closest, distance } from 'fastest-levenshtein';
import { AinodeError } from '../base/errors.js';
import type { ColumnType } from '../series/frame.js';
import type { ModelConfig, Preset, Shape, Signature } from '../model/config.js';
import { decodeText, quoted } from '../base/text.js';
import { NETWORK_KEYS, networkKeysOf } from './network-config.js';
import { configError, parseYamlTree, type YamlNode } from './yaml-tree.js';
import { entriesOf, itemsOf, mismatch, textOf } from './yaml-values.js';

const MAX_CONFIG_BYTES = 256 * 1024;
const MAX_ROWS = 2 ** 31 - 1;
const MAX_COLUMNS = 1_000_000;

const TYPE_NAMES: Record<ColumnType, string[]> = {
  BOOLEAN: ['bool', 'boolean'],
  INT32: ['int32', 'int'],
  INT64: ['int64', 'long'],
  FLOAT: ['float32', 'float'],
  DOUBLE: ['float64', 'double'],
  TEXT: ['text', 'string', 'str'],
};
const CONFIGS_KEYS = ['input_shape', 'output_shape', 'input_type', 'output_type', ...NETWORK_KEYS] as const;
const COLUMN_TYPES = Object.keys(TYPE_NAMES) as ColumnType[];

/**
 * The known keys of a section. Others are the author's own notes, unless they look like a typing error
 * or belong to another section: ignoring those would silently change the model.
 */
function sectionOf<const Key extends string>(
  node: YamlNode,
  name: string,
  keys: readonly Key[],
  notes: string[] = [],
): Partial<Record<Key, YamlNode>> {
  const section: Partial<Record<Key, YamlNode>> = {};
  for (const [typed, value] of entriesOf(node, name)) {
    const key = typed.toLowerCase().slice(0, 80);
    const nearest = closest(key, keys) as Key;
    if (key === nearest) {
      if (section[nearest]) throw configError(value.line, `${quoted(typed)} is given twice. Keep one.`);
      if (value.kind !== 'empty') section[nearest] = value;
    } else if (CONFIGS_KEYS.some((known) => known === key)) {
      throw configError(value.line, `${key} belongs under "configs:", indented.`);
    } else if (distance(key, nearest) <= 2 && !/^(in|out)put_names$/.test(key)) {
      throw configError(value.line, `${quoted(typed)} is not a key of ${name}. Did you mean ${nearest}?`);
    } else notes.push(typed);
  }
  return section;
}

const textsOf = (node: YamlNode | undefined, name: string): Record<string, string> =>
  Object.fromEntries([...entriesOf(node, name)].map(([key, value]) => [key, textOf(value)]));

function shapeOf(node: YamlNode, name: string): Shape {
  const sizes = itemsOf(node).map((item) => Number(/^\+?\d+(\.0)?$/.exec(textOf(item).trim())?.[0]));
  const [rows, columns] = sizes;
  if (sizes.length !== 2 || !(rows >= 1 && columns >= 1)) {
    throw mismatch(node, name, '[rows, columns], two whole numbers above 0');
  }
  if (rows > MAX_ROWS || columns > MAX_COLUMNS)
    throw mismatch(node, name, `at most [${MAX_ROWS}, ${MAX_COLUMNS}]`);
  return [rows, columns];
}

function typeOf(node: YamlNode, name: string): ColumnType {
  const typed = /^[\s"'“‘]*(?:(?:torch|np|numpy)\.)?(\w+)[\s"'”’]*$/.exec(textOf(node).toLowerCase())?.[1];
  const type = COLUMN_TYPES.find((candidate) => TYPE_NAMES[candidate].includes(typed ?? ''));
  if (type) return type;
  const names = COLUMN_TYPES.map((candidate) => TYPE_NAMES[candidate][0]);
  throw mismatch(node, `each ${name}`, `one of ${names.join(', ')}`);
}

function signatureOf(node: YamlNode, isPreset: boolean, notes: string[]): Signature {
  const configs = sectionOf(node, 'configs', CONFIGS_KEYS, notes);
  const defaultType = isPreset ? 'DOUBLE' : 'FLOAT';
  const read = (side: 'input' | 'output'): [Shape, ColumnType[]] => {
    const shapeNode = configs[`${side}_shape`];
    if (!shapeNode) throw configError(node.line, `configs needs "${side}_shape: [rows, columns]".`);
    const shape = shapeOf(shapeNode, `${side}_shape`);
    const typesNode = configs[`${side}_type`];
    if (!typesNode) return [shape, new Array<ColumnType>(shape[1]).fill(defaultType)];
    const types = itemsOf(typesNode).map((item) => typeOf(item, `${side}_type`));
    if (types.length === shape[1]) return [shape, types];
    throw configError(
      typesNode.line,
      `${side}_type lists ${types.length}, but ${side}_shape has ${shape[1]} columns. Give one type for each column.`,
    );
  };
  const [inputShape, inputTypes] = read('input');
  const [outputShape, outputTypes] = read('output');
  const signature = { inputShape, outputShape, inputTypes, outputTypes };
  if (!isPreset) return { ...signature, ...networkKeysOf(configs, signature) };
  const misplaced = NETWORK_KEYS.find((key) => configs[key]);
  if (misplaced)
    throw configError(configs[misplaced]?.line ?? 0, `${misplaced} is for networks, not presets. Remove it.`);
  return signature;
}

function presetOf(node: YamlNode): Preset {
  if (node.kind === 'text') return { model: node.text.trim(), parameters: {}, outputs: [{}] };
  const known = ['model', 'parameters', 'outputs'];
  const { model, parameters, outputs } = sectionOf(node, 'preset', known);
  for (const [key, value] of entriesOf(node, 'preset')) {
    if (known.includes(key.toLowerCase())) continue;
    throw configError(value.line, `${quoted(key)} is not a key of preset. Put it under "parameters:".`);
  }
  if (model?.kind !== 'text') throw configError(node.line, 'preset needs "model:" with a built-in model.');
  if (outputs && (outputs.kind !== 'list' || outputs.items.length === 0)) {
    throw mismatch(outputs, 'outputs', 'a list such as [{}, {quantile: 0.975}]');
  }
  return {
    model: model.text.trim(),
    parameters: textsOf(parameters, 'parameters'),
    outputs: outputs?.items.map((output) => textsOf(output, 'each of outputs')) ?? [{}],
  };
}

/** Text pasted from a page or typed in a plain editor has fences and spaces that YAML forbids. */
function tidied(text: string): string {
  const step = /^ +(?=\w)/m.exec(text)?.[0].slice(0, 8) ?? '  ';
  return text
    .replace(/^```\w*$/gm, '')
    .replace(/[:,][\u00a0\u3000]/g, (found) => `${found[0]} `)
    .replace(/^[ \t\u00a0\u3000]+/gm, (indentation) =>
      indentation.replaceAll('\t', step).replaceAll('\u3000', '  ').replaceAll('\u00a0', ' '),
    );
}

export function parseModelConfig(bytes: Uint8Array): ModelConfig {
  if (bytes.length > MAX_CONFIG_BYTES) {
    throw new AinodeError(
      'invalid_config',
      `config.yaml has ${bytes.length} bytes, and at most ${MAX_CONFIG_BYTES} are read. Keep only shapes, types and notes in it.`,
    );
  }
  const root = parseYamlTree(tidied(decodeText(bytes)));
  const notes: string[] = [];
  const { configs, preset, attributes } = sectionOf(
    root,
    'the file',
    ['configs', 'preset', 'attributes'],
    notes,
  );
  if (!configs && !preset) {
    throw configError(root.line, 'the file needs a "configs:" section with input_shape and output_shape.');
  }
  return {
    ...(configs && { signature: signatureOf(configs, preset !== undefined, notes) }),
    ...(preset && { preset: presetOf(preset) }),
    attributes: textsOf(attributes, 'attributes'),
    ...(notes.length > 0 && { notes }),
  };
}
