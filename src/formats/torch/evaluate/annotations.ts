import type { Expression } from '../code/syntax.js';
import { Unsupported } from '../errors.js';
import { TensorRef } from './tensor-ref.js';
import {
  Complex,
  CPU,
  deeper,
  Dict,
  EnumMember,
  Instance,
  isNumeric,
  List,
  Tuple,
  typeOfNumber,
  type Value,
} from './values.js';

export function dottedName(expression: Expression): string | undefined {
  if (expression.kind === 'name') return expression.name;
  const start = expression.kind === 'attribute' && dottedName(expression.object);
  return start ? `${start}.${expression.name}` : undefined;
}

const NUMBER_TYPES = new Map([
  ['int', 'int64'],
  ['float', 'float64'],
  ['bool', 'bool'],
]);

function isOfNamedType(value: Value, name: string): boolean {
  if (NUMBER_TYPES.has(name)) return isNumeric(value) && typeOfNumber(value) === NUMBER_TYPES.get(name);
  if (name.startsWith('__torch__.')) {
    return (value instanceof Instance || value instanceof EnumMember) && value.className === name;
  }
  const answer = new Map([
    ['Any', true],
    ['Tensor', value instanceof TensorRef],
    ['NoneType', value === null],
    ['number', isNumeric(value)],
    ['complex', value instanceof Complex],
    ['str', typeof value === 'string'],
    ['Device', value === CPU],
    ['list', value instanceof List],
    ['tuple', value instanceof Tuple],
    ['dict', value instanceof Dict],
  ]).get(name);
  if (answer === undefined) throw new Unsupported(`of ${name}`);
  return answer;
}

/** Python's `isinstance`, for a type as it is printed. */
export function isOfType(value: Value, type: Expression, depth = 0): boolean {
  const matches = (item: Value, itemType: Expression): boolean => isOfType(item, itemType, deeper(depth));
  if (type.kind === 'literal') return value === null;
  if (type.kind === 'tuple') return type.items.some((option) => matches(value, option));
  if (type.kind !== 'subscript') return isOfNamedType(value, dottedName(type) ?? type.kind);
  const parameters = type.index.kind === 'tuple' ? type.index.items : [type.index];
  switch (dottedName(type.object)) {
    case 'Optional':
      return value === null || matches(value, type.index);
    case 'Union':
      return matches(value, type.index);
    case 'List':
      return value instanceof List && value.items.every((item) => matches(item, type.index));
    case 'Tuple':
      return (
        value instanceof Tuple &&
        value.items.length === parameters.length &&
        value.items.every((item, index) => matches(item, parameters[index]))
      );
    case 'Dict':
      return (
        value instanceof Dict &&
        [...value.content].every((entry) =>
          parameters.slice(0, 2).every((part, index) => matches(entry[index], part)),
        )
      );
    default:
      throw new Unsupported('of this type');
  }
}
