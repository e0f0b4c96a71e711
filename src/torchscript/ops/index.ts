import { check, ModelFailure, Unsupported } from '../errors.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { isNumeric, isSequence, Opaque, typeOfNumber, UNKNOWN, type Value } from '../evaluate/values.js';
import { categoryOf } from '../tensor/dtype.js';
import { sameDims } from '../tensor/shape.js';
import { tape } from '../tensor/tape.js';
import { ACTIVATIONS } from './activations.js';
import { ATTENTION } from './attention.js';
import { CONTAINERS } from './containers.js';
import { CONVOLUTIONS } from './convolutions.js';
import { CREATION } from './creation.js';
import { DISTANCES } from './distances.js';
import { EINSUM } from './einsum.js';
import { FOURIER } from './fourier.js';
import { INDEXING } from './indexing.js';
import { INTERPOLATION } from './interpolation.js';
import { JOINING } from './joining.js';
import { LINEAR_ALGEBRA } from './linear-algebra.js';
import { MATH } from './math.js';
import { NORMALIZATION } from './normalization.js';
import { NUMBERS } from './numbers.js';
import type { Operator } from './operator.js';
import { ORDERING } from './ordering.js';
import { PACKED_SEQUENCES } from './packed-sequences.js';
import { POOLING } from './pooling.js';
import { PRODUCTS } from './products.js';
import { PROPERTIES } from './properties.js';
import { RECURRENT } from './recurrent.js';
import { REDUCTIONS } from './reductions.js';
import { SCATTER } from './scatter.js';
import { SELECTIONS } from './selections.js';
import { SPECIAL_FUNCTIONS } from './special-functions.js';
import { STRINGS } from './strings.js';
import { VIEWS } from './views.js';

/** Overloads are tried in this order. */
const FAMILIES: Operator[][] = [
  NUMBERS,
  STRINGS,
  CONTAINERS,
  SELECTIONS,
  PROPERTIES,
  CREATION,
  VIEWS,
  JOINING,
  INDEXING,
  SCATTER,
  MATH,
  SPECIAL_FUNCTIONS,
  ACTIVATIONS,
  REDUCTIONS,
  ORDERING,
  PRODUCTS,
  EINSUM,
  LINEAR_ALGEBRA,
  DISTANCES,
  NORMALIZATION,
  CONVOLUTIONS,
  POOLING,
  INTERPOLATION,
  RECURRENT,
  PACKED_SEQUENCES,
  ATTENTION,
  FOURIER,
];

const OPERATORS = new Map<string, Operator[]>();
for (const operator of FAMILIES.flat()) {
  for (const name of operator.names) OPERATORS.set(name, [...(OPERATORS.get(name) ?? []), operator]);
}

export const operatorNames = (): string[] => [...OPERATORS.keys()];

const RANDOM = /^(rand|normal|bernoulli|multinomial|poisson|uniform_|exponential_|binomial|_standard_gamma)/;

function whyMissing(name: string): string {
  if (RANDOM.test(name)) return 'random';
  return /mkldnn/i.test(name)
    ? 'optimize_for_inference left the weights out of the file; use torch.jit.freeze'
    : '';
}

function kindOf(value: Value): string {
  if (value instanceof TensorRef) return 'Tensor';
  if (isNumeric(value)) return typeOfNumber(value).replace('64', '');
  return value === null ? 'None' : isSequence(value) ? 'list' : typeof value;
}

function callOverloads(
  overloads: Operator[],
  args: readonly Value[],
  named: ReadonlyMap<string, Value>,
): Value {
  for (const overload of overloads) {
    const result = overload.call(args, named);
    if (result !== undefined) return result;
  }
  const all = [...args, ...named.values()].flatMap((value) => (isSequence(value) ? value.items : [value]));
  if (all.includes(UNKNOWN)) return UNKNOWN;
  const opaque = all.find((value) => value instanceof Opaque);
  const given = [...args.map(kindOf), ...[...named].map(([name, value]) => `${name}=${kindOf(value)}`)];
  throw new Unsupported(opaque?.description ?? `with the arguments ${given.join(', ')}`);
}

function writeResult(target: Value, result: Value): Value {
  if (result === UNKNOWN) return result;
  if (!(target instanceof TensorRef && result instanceof TensorRef)) throw new Unsupported('in place');
  if (result === target) return target;
  const [before, after] = [target.value, result.value];
  if (!sameDims(before.shape, after.shape)) throw new Unsupported('into a tensor of another shape');
  check(
    categoryOf(after.dtype) <= categoryOf(before.dtype),
    `${after.dtype} cannot be stored as ${before.dtype}`,
  );
  return target.assign(after);
}

function dispatch(name: string, args: readonly Value[], named: ReadonlyMap<string, Value>): Value {
  // `add_` and `__ior__` are `add` and `__or__` with the result written to the first argument.
  const inPlace = !OPERATORS.has(name);
  const overloads = OPERATORS.get(
    inPlace ? name.replace(/^__i(\w+__)$|(?<!_)_$/, (_, rest) => (rest ? `__${rest}` : '')) : name,
  );
  if (!overloads) throw new Unsupported(whyMissing(name));
  if (args.includes(UNKNOWN) || [...named.values()].includes(UNKNOWN)) return UNKNOWN;
  const out = named.get('out');
  if (out)
    return writeResult(
      out,
      callOverloads(overloads, args, new Map([...named].filter(([key]) => key !== 'out'))),
    );
  const result = callOverloads(overloads, args, named);
  return inPlace ? writeResult(args[0], result) : result;
}

/** Applies an operator. It throws Unsupported, ModelFailure or ValueNeeded, and then has changed nothing. */
export function callOperator(name: string, args: readonly Value[], named: ReadonlyMap<string, Value>): Value {
  tape().spend(1);
  try {
    return dispatch(name, args, named);
  } catch (error) {
    if (error instanceof ModelFailure && name !== 'RaiseException')
      error.message = `${name}: ${error.message}`;
    throw error;
  }
}
