import { check, ModelFailure, Unsupported } from '../errors.js';
import { Selection } from '../evaluate/selection.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { isNumeric, isSequence, Opaque, typeOfNumber, UNKNOWN, type Value } from '../evaluate/values.js';
import { categoryOf } from '../tensor/dtype.js';
import { cast } from '../tensor/promotion.js';
import { sameDims } from '../tensor/shape.js';
import { tape } from '../tensor/tape.js';
import { OPERATORS } from './table.js';

const RANDOM = /^(rand|normal|bernoulli|multinomial|poisson|uniform_|exponential_|binomial|_standard_gamma)/;

function whyMissing(name: string): string {
  if (RANDOM.test(name)) return 'random';
  return /mkldnn/i.test(name)
    ? 'optimize_for_inference left the weights out of the file; export the model without it'
    : '';
}

function kindOf(value: Value): string {
  if (value instanceof TensorRef) return 'Tensor';
  if (isNumeric(value)) return typeOfNumber(value).replace('64', '');
  return value === null ? 'None' : isSequence(value) ? 'list' : typeof value;
}

type Named = ReadonlyMap<string, Value>;

function callOverloads(name: string, args: readonly Value[], named: Named): Value | undefined {
  for (const overload of OPERATORS.get(name) ?? []) {
    const result = overload.call(args, named);
    if (result !== undefined) return result;
  }
  return undefined;
}

/** Explains why no overload fits, unless that only follows from an earlier unsupported operator. */
function refuse(args: readonly Value[], named: Named): Value {
  const all = [...args, ...named.values()].flatMap((value) => (isSequence(value) ? value.items : [value]));
  if (all.includes(UNKNOWN)) return UNKNOWN;
  const opaque = all.find((value) => value instanceof Opaque);
  const given = [...args.map(kindOf), ...[...named].map(([name, value]) => `${name}=${kindOf(value)}`)];
  throw new Unsupported(opaque?.description ?? `with the arguments ${given.join(', ')}`);
}

function writeResult(target: Value, result: Value): Value {
  if (!(target instanceof TensorRef && result instanceof TensorRef)) throw new Unsupported('in place');
  if (result === target) return target;
  const [old, fresh] = [target, result].map(Selection.behind);
  const selected = old && fresh?.mask === old.mask;
  const [before, after] = selected ? [old.source, fresh.source] : [target.value, result.value];
  if (!sameDims(before.shape, after.shape)) throw new Unsupported('into a tensor of another shape');
  check(
    categoryOf(after.dtype) <= categoryOf(before.dtype),
    `${after.dtype} cannot be stored as ${before.dtype}`,
  );
  if (!selected) return target.assign(after);
  old.source = cast(after, before.dtype);
  return target;
}

/** `add_` and `__ior__` are `add` and `__or__` with the result written to the first argument. */
const pureForm = (name: string): string => name.replace(/^__i(\w+__)$/, '__$1').replace(/([^_])_$/, '$1');

function dispatch(name: string, args: readonly Value[], all: Named): Value {
  if (!OPERATORS.has(name) && !OPERATORS.has(pureForm(name))) throw new Unsupported(whyMissing(name));
  if (args.includes(UNKNOWN) || [...all.values()].includes(UNKNOWN)) return UNKNOWN;
  const out = all.get('out');
  const named = out ? new Map([...all].filter(([key]) => key !== 'out')) : all;
  const direct = callOverloads(name, args, named);
  if (direct !== undefined) return out ? writeResult(out, direct) : direct;
  const pure = pureForm(name) === name ? undefined : callOverloads(pureForm(name), args, named);
  return pure === undefined ? refuse(args, all) : writeResult(args[0], pure);
}

/** Applies an operator. It throws Unsupported, ModelFailure or ValueNeeded, and then has changed nothing. */
export function callOperator(name: string, args: readonly Value[], named: Named): Value {
  tape().spend(1);
  try {
    return dispatch(name, args, named);
  } catch (error) {
    if (error instanceof ModelFailure && name !== 'RaiseException')
      error.message = `${name}: ${error.message}`;
    throw error;
  }
}
