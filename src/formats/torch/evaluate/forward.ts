import { AinodeError } from '../../../base/errors.js';
import type { Shape } from '../../../model/config.js';
import type { Program } from '../code/program.js';
import { damaged, excerpt, unsupportedOperators } from '../errors.js';
import { readObjects } from '../file/objects.js';
import { isComplex, isSmallInteger } from '../tensor/dtype.js';
import { Expr } from '../tensor/expr.js';
import { cast } from '../tensor/promotion.js';
import { tape } from '../tensor/tape.js';
import { type Evaluation, settle } from './branches.js';
import { type EvaluationOptions, Interpreter } from './interpreter.js';
import { TensorRef } from './tensor-ref.js';
import { deeper, Dict, Instance, isNumeric, isSequence, toScalar, Tuple, type Value } from './values.js';

const unfit = (message: string): AinodeError => new AinodeError('invalid_model', message);

function firstTensor(value: Value, depth = 0): TensorRef | undefined {
  if (value instanceof TensorRef) return value;
  for (const item of value instanceof Dict ? value.content.values() : isSequence(value) ? value.items : []) {
    const tensor = firstTensor(item, deeper(depth));
    if (tensor) return tensor;
  }
  return undefined;
}

/** One call of the saved module, from the state in the file. */
export class ForwardCall {
  readonly input: Expr;
  private readonly states = new Map<Instance, Value>();
  private readonly root: Instance;
  private readonly interpreter: Interpreter;

  constructor(
    private readonly program: Program,
    inputShape: Shape,
    private readonly options: EvaluationOptions,
  ) {
    const constants = readObjects(program.archive, 'constants', this.states);
    const root = readObjects(program.archive, 'data', this.states);
    if (!(root instanceof Instance && constants instanceof Tuple)) throw damaged('it holds no module');
    this.root = root;
    this.interpreter = new Interpreter(program, constants.items, options);
    tape().admit(inputShape);
    this.input = new Expr('#input', tape().precision, [1, ...inputShape]);
  }

  *run(): Evaluation<Expr> {
    const { interpreter, root } = this;
    yield* this.restoreStates();
    this.checkSignature();
    let args: Value[] = [TensorRef.of(this.input)];
    for (const hook of yield* this.hooks('__forward_pre_hooks__')) {
      const changed = yield* interpreter.callMethod(root, hook, [new Tuple(args)]);
      if (changed !== null) args = changed instanceof Tuple ? [...changed.items] : [changed];
    }
    let result = yield* interpreter.callMethod(root, 'forward', args);
    for (const hook of yield* this.hooks('__forward_hooks__')) {
      result = (yield* interpreter.callMethod(root, hook, [new Tuple(args), result])) ?? result;
    }
    if (this.options.unsupported.size > 0) throw unsupportedOperators(this.options.unsupported);
    const output = isNumeric(result)
      ? toScalar(result).expr
      : yield* settle(() => firstTensor(result)?.value);
    if (!output) throw unfit('The model returns no tensor. Make forward return its result as one.');
    if (isComplex(output.dtype))
      throw unfit('The model returns complex numbers. Make forward return real ones.');
    return isSmallInteger(output.dtype) ? cast(output, 'int32') : output;
  }

  private *restoreStates(): Evaluation<void> {
    for (const [instance, state] of this.states) {
      if (this.program.class(instance.className).methods.has('__setstate__')) {
        yield* this.interpreter.callMethod(instance, '__setstate__', [state]);
      } else if (state instanceof Dict) {
        tape().spendOnElements(state.content.size);
        for (const [name, value] of state.content)
          if (typeof name === 'string') instance.content.set(name, value);
      } else throw damaged('an object has no attributes');
    }
  }

  private checkSignature(): void {
    const forward = this.program.class(this.root.className).methods.get('forward');
    if (!forward)
      throw unfit('The saved module has no forward method. Give it one that takes the input tensor.');
    const inputs = forward.parameters.slice(1);
    if (inputs.length === 0 || inputs.slice(1).some(({ fallback }) => !fallback)) {
      throw unfit(
        `The model's forward takes (${excerpt(inputs.map(({ name }) => name).join(', '), 200)}), but it is called ` +
          'with one tensor [1, rows, columns]. Save a module around it that takes only that.',
      );
    }
  }

  private *hooks(list: string): Evaluation<string[]> {
    if (!this.program.class(this.root.className).constants.has(list)) return [];
    const names = yield* this.interpreter.attribute(this.root, list);
    return isSequence(names) ? names.items.filter((name) => typeof name === 'string') : [];
  }
}
