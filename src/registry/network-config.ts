import { quoted } from '../base/text.js';
import type { Moments, OutputKind, Scaling, Signature } from '../model/config.js';
import type { Axis, DeclaredAxes, InputChoice, LayoutChoices } from '../model/layout.js';
import { configError, type YamlNode } from './yaml-tree.js';
import { entriesOf, itemsOf, mismatch, textOf } from './yaml-values.js';

// The optional keys of `configs` that say how a window meets a network's tensors.

export const NETWORK_KEYS = [
  'input_axes',
  'input_tensors',
  'input_scaling',
  'output_axes',
  'output_tensor',
  'output_scaling',
  'output_kind',
] as const;

type Section = Partial<Record<(typeof NETWORK_KEYS)[number] | 'output_type', YamlNode>>;

const MOST_AXES = 16;

const AXIS_WORDS: [RegExp, Axis][] = [
  [/^batch$/, 'batch'],
  [/^(rows?|time)$/, 'rows'],
  [/^(columns?|channels?|features?)$/, 'columns'],
];

const wordOf = (node: YamlNode): string => textOf(node).trim().toLowerCase();

/** Unlike a section, which may hold notes, these maps have nothing but their keys. */
function fieldsOf<const Key extends string>(
  node: YamlNode,
  name: string,
  keys: Key[],
): Partial<Record<Key, YamlNode>> {
  const fields: Partial<Record<Key, YamlNode>> = {};
  for (const [typed, value] of entriesOf(node, name)) {
    const key = keys.find((known) => known === typed.toLowerCase());
    const hint = typed.includes(':') ? ' A key needs ": " after it.' : '';
    if (!key)
      throw configError(
        value.line,
        `${quoted(typed)} is not a key of ${name}, which has ${keys.join(', ')}.${hint}`,
      );
    if (fields[key]) throw configError(value.line, `${quoted(typed)} is given twice. Keep one.`);
    fields[key] = value;
  }
  return fields;
}

/** NumPy prints an array with spaces between its numbers, and PyYAML keeps that as one text. */
function numbersOf(node: YamlNode, name: string): number[] {
  // Outside brackets, 1,5 may be one number.
  if (node.kind === 'text' && /^\s*[-+]?\d+,\d+\s*$/.test(node.text))
    throw mismatch(node, name, 'a list in brackets, with decimal points');
  const texts = itemsOf(node).flatMap((item) => wordOf(item).replaceAll('−', '-').split(/\s+/));
  const numbers = texts.map((text) => (text === 'true' ? 1 : text === 'false' ? 0 : Number(text || NaN)));
  if (numbers.length > 0 && numbers.every(Number.isFinite)) return numbers;
  throw mismatch(node, name, 'a number or a list of numbers, such as [1.5, -2]');
}

/** Written from 1, and given from 0. */
function columnsOf(node: YamlNode, name: string, count: number): number[] {
  const numbers = itemsOf(node).map((item) => Number(wordOf(item) || NaN));
  if (
    numbers.length > 0 &&
    numbers.every((number) => Number.isInteger(number) && number >= 1 && number <= count)
  )
    return numbers.map((number) => number - 1);
  throw mismatch(node, name, `a list of the query's columns, numbered from 1 to ${count}`);
}

function axesOf(node: YamlNode, name: string): DeclaredAxes {
  const wrong = (): Error =>
    mismatch(
      node,
      name,
      'a list of batch, rows, columns and 1, such as [batch, columns, rows] or [batch, rows*columns]',
    );
  const axisOf = (word: string): Axis => {
    const axis = AXIS_WORDS.find(([pattern]) => pattern.test(word.trim()))?.[1];
    if (!axis) throw wrong();
    return axis;
  };
  const axes = itemsOf(node).map((item) =>
    wordOf(item) === '1' ? [] : wordOf(item).split(/[*×]/).map(axisOf),
  );
  const runs = axes.flat().filter((axis, place, all) => axis !== all[place - 1]);
  if (axes.length === 0 || axes.length > MOST_AXES || new Set(runs).size < runs.length) throw wrong();
  return axes;
}

function inputChoiceOf(name: string, node: YamlNode, columnCount: number): InputChoice {
  const subject = `the input ${quoted(name)}`;
  if (node.kind !== 'map') throw mismatch(node, subject, '{columns: [1, 2]} or {constant: 1}');
  const { columns, constant, axes, shape } = fieldsOf(node, subject, [
    'columns',
    'axes',
    'constant',
    'shape',
  ]);
  if (constant ? (columns ?? axes) : (shape ?? !(columns ?? axes)))
    throw configError(
      node.line,
      `${subject} takes either columns, with or without axes, or a constant, with or without a shape.`,
    );
  const lengths = shape && numbersOf(shape, 'shape');
  if (
    shape &&
    (lengths?.some((length) => !Number.isSafeInteger(length) || length < 1) ||
      itemsOf(shape).length > MOST_AXES)
  )
    throw mismatch(shape, 'shape', 'a list of whole numbers above 0');
  return {
    name,
    ...(columns && { columns: columnsOf(columns, 'columns', columnCount) }),
    ...(axes && { axes: axesOf(axes, 'axes') }),
    ...(constant && { constant: numbersOf(constant, 'constant') }),
    ...(lengths && { shape: lengths }),
  };
}

function momentsOf(node: YamlNode, name: string, count: number): Moments {
  const { mean, std, min, max } = fieldsOf(node, name, ['mean', 'std', 'min', 'max']);
  const read = (values: YamlNode, key: string): number[] => {
    const numbers = numbersOf(values, key);
    if (numbers.length === count) return numbers;
    throw configError(
      values.line,
      `${key} of ${name} lists ${numbers.length}, but there are ${count} columns. Give one number for each.`,
    );
  };
  const spread = (values: number[], at: YamlNode, problem: string): number[] => {
    const column = values.findIndex((value) => !(value >= 0 && Number.isFinite(value)));
    if (column >= 0)
      throw configError(at.line, `${problem} for column ${column + 1} of ${name}. Correct it.`);
    // As in scikit-learn, a column that never varied keeps its scale.
    return values.map((value) => value || 1);
  };
  if (mean && std && !min && !max)
    return { mean: read(mean, 'mean'), std: spread(read(std, 'std'), std, 'std is negative') };
  if (!min || !max || mean || std)
    throw configError(node.line, `${name} needs either mean and std, or min and max.`);
  const lowest = read(min, 'min');
  return {
    mean: lowest,
    std: spread(
      read(max, 'max').map((highest, column) => highest - lowest[column]),
      max,
      'max is below min',
    ),
  };
}

function inputScalingOf(node: YamlNode, count: number): Scaling['input'] {
  if (node.kind === 'map') return momentsOf(node, 'input_scaling', count);
  if (wordOf(node) === 'window') return 'window';
  if (wordOf(node) === 'none') return undefined;
  throw mismatch(node, 'input_scaling', 'window, {mean: [...], std: [...]} or {min: [...], max: [...]}');
}

function outputScalingOf(
  node: YamlNode,
  { inputShape: [, inputs], outputShape: [, outputs] }: Signature,
): Scaling['output'] {
  if (node.kind === 'map' && ![...node.entries.keys()].some((key) => key.toLowerCase() === 'columns'))
    return momentsOf(node, 'output_scaling', outputs);
  if (wordOf(node) === 'none') return undefined;
  const listed = node.kind === 'map' ? fieldsOf(node, 'output_scaling', ['columns']).columns : undefined;
  if (!listed && wordOf(node) !== 'input')
    throw mismatch(node, 'output_scaling', 'input, none, {columns: [...]} or {mean: [...], std: [...]}');
  const all = inputs === 1 ? new Array<number>(outputs).fill(0) : [...Array(inputs).keys()];
  const columns = listed ? columnsOf(listed, 'columns', inputs) : all;
  if (columns.length === outputs) return { columns };
  throw configError(
    node.line,
    `output_scaling needs an input column for each of the result's ${outputs}, and has ${columns.length}. List them, as in {columns: [1]}.`,
  );
}

function scalingOf(
  { input_scaling: inputNode, output_scaling: outputNode }: Section,
  signature: Signature,
): Scaling | undefined {
  const input = inputNode && inputScalingOf(inputNode, signature.inputShape[1]);
  const output = outputNode && outputScalingOf(outputNode, signature);
  if (inputNode && input && !outputNode) {
    throw configError(
      inputNode.line,
      'input_scaling needs output_scaling too: "input" to bring a forecast back to the units of the input, or "none" for scores and classes.',
    );
  }
  if (outputNode && output && 'columns' in output && !input)
    throw configError(
      outputNode.line,
      'output_scaling undoes input_scaling, which is missing. Add it, or give mean and std here.',
    );
  for (const [node, scaled, types] of [
    [inputNode, input, signature.inputTypes],
    [outputNode, output, signature.outputTypes],
  ] as const) {
    const moves = (column: number): boolean =>
      !(
        typeof scaled === 'object' &&
        'mean' in scaled &&
        scaled.mean[column] === 0 &&
        scaled.std[column] === 1
      );
    const column = types.findIndex((type, index) => type !== 'FLOAT' && type !== 'DOUBLE' && moves(index));
    if (node && scaled && column >= 0)
      throw configError(
        node.line,
        `column ${column + 1} is declared ${types[column]}, which cannot be scaled. Declare it float32, or give it mean 0 and std 1.`,
      );
  }
  return input || output ? { ...(input && { input }), ...(output && { output }) } : undefined;
}

function outputKindOf(node: YamlNode, { inputShape, outputShape }: Signature): OutputKind {
  const kind = wordOf(node).replace(/[- ]/, '_');
  if (kind !== 'forecast' && kind !== 'per_row') throw mismatch(node, 'output_kind', 'forecast or per_row');
  if (kind === 'forecast' || inputShape[0] === outputShape[0]) return kind;
  throw configError(
    node.line,
    'output_kind is per_row, but input_shape and output_shape differ in their rows. Correct one of them.',
  );
}

export function networkKeysOf(
  section: Section,
  signature: Signature,
): Pick<Signature, 'choices' | 'scaling' | 'outputKind'> {
  const { input_axes, input_tensors, output_axes, output_tensor, output_kind, output_type } = section;
  if (output_tensor && output_tensor.kind !== 'text')
    throw mismatch(output_tensor, 'output_tensor', 'the name of an output, or its number from 1');
  const choices: LayoutChoices = {
    ...(input_axes && { inputAxes: axesOf(input_axes, 'input_axes') }),
    ...(input_tensors && {
      inputs: [...entriesOf(input_tensors, 'input_tensors')].map(([name, node]) =>
        inputChoiceOf(name, node, signature.inputShape[1]),
      ),
    }),
    ...(output_axes && { outputAxes: axesOf(output_axes, 'output_axes') }),
    ...(output_tensor && { output: textOf(output_tensor).trim() }),
    ...(output_type && { outputTyped: true }),
  };
  const scaling = scalingOf(section, signature);
  return {
    ...(Object.keys(choices).length > 0 && { choices }),
    ...(scaling && { scaling }),
    ...(output_kind && { outputKind: outputKindOf(output_kind, signature) }),
  };
}
