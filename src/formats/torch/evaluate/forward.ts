import { AinodeError } from '../../../base/errors.js';
import type { Ports } from '../../../model/transform.js';
import { Program } from '../code/program.js';
import type { FunctionDefinition } from '../code/syntax.js';
import { damaged, excerpt } from '../errors.js';
import type { Archive } from '../file/archive.js';
import { readObjects } from '../file/objects.js';
import type { Dtype } from '../tensor/dtype.js';
import { tape } from '../tensor/tape.js';
import type { Evaluation } from './branches.js';
import { Interpreter } from './interpreter.js';
import type { EvaluationOptions, SavedModel } from './saved-model.js';
import { TensorRef } from './tensor-ref.js';
import { deeper, Dict, Instance, isNumeric, isSequence, Tuple, type Value } from './values.js';

function tensorsIn(value: Value, depth = 0): TensorRef[] {
  if (value instanceof TensorRef) return [value];
  const items = value instanceof Dict ? [...value.content.values()] : isSequence(value) ? value.items : [];
  return items.flatMap((item) => tensorsIn(item, deeper(depth)));
}

/** A file of `torch.jit.save`. */
export class ScriptedModel implements SavedModel {
  private readonly program: Program;

  constructor(readonly archive: Archive) {
    this.program = new Program(archive);
  }

  ports(): Ports {
    const parameters = new ForwardCall(this.program).parameters();
    return {
      inputs: parameters.map(({ name, fallback }) => ({ name: excerpt(name), isOptional: !!fallback })),
    };
  }

  typeOf(): Dtype {
    return tape().precision;
  }

  call(inputs: ReadonlyMap<string, TensorRef>, options: EvaluationOptions): Evaluation<Value[]> {
    return new ForwardCall(this.program).run(inputs, options);
  }
}

/** One call of the saved module, from the state in the file. */
class ForwardCall {
  private readonly states = new Map<Instance, Value>();
  private readonly root: Instance;
  private readonly constants: readonly Value[];

  constructor(private readonly program: Program) {
    const constants = readObjects(program.archive, 'constants', this.states);
    const root = readObjects(program.archive, 'data', this.states);
    if (!(root instanceof Instance && constants instanceof Tuple)) throw damaged('it holds no module');
    this.root = root;
    this.constants = constants.items;
  }

  parameters(): FunctionDefinition['parameters'] {
    const parameters = this.program.class(this.root.className).methods.get('forward')?.parameters.slice(1);
    if (parameters?.length) return parameters;
    throw new AinodeError(
      'invalid_model',
      'The saved module has no forward method that takes an input. Give it one that takes the input tensor.',
    );
  }

  *run(inputs: ReadonlyMap<string, TensorRef>, options: EvaluationOptions): Evaluation<Value[]> {
    const { root } = this;
    const interpreter = new Interpreter(this.program, this.constants, options);
    yield* this.restoreStates(interpreter);
    const required = Math.max(1, this.parameters().filter(({ fallback }) => !fallback).length);
    const named = new Map([...inputs].slice(required));
    let args: Value[] = [...inputs.values()].slice(0, required);
    for (const hook of yield* this.hooks(interpreter, '__forward_pre_hooks__')) {
      const changed = yield* interpreter.callMethod(root, hook, [new Tuple(args)]);
      if (changed !== null) args = changed instanceof Tuple ? [...changed.items] : [changed];
    }
    let result = yield* interpreter.callMethod(root, 'forward', args, named);
    for (const hook of yield* this.hooks(interpreter, '__forward_hooks__')) {
      result = (yield* interpreter.callMethod(root, hook, [new Tuple(args), result])) ?? result;
    }
    return isNumeric(result) ? [result] : tensorsIn(result);
  }

  private *restoreStates(interpreter: Interpreter): Evaluation<void> {
    for (const [instance, state] of this.states) {
      if (this.program.class(instance.className).methods.has('__setstate__')) {
        yield* interpreter.callMethod(instance, '__setstate__', [state]);
      } else if (state instanceof Dict) {
        tape().spendOnElements(state.content.size);
        for (const [name, value] of state.content)
          if (typeof name === 'string') instance.content.set(name, value);
      } else throw damaged('an object has no attributes');
    }
  }

  private *hooks(interpreter: Interpreter, list: string): Evaluation<string[]> {
    if (!this.program.class(this.root.className).constants.has(list)) return [];
    const names = yield* interpreter.attribute(this.root, list);
    return isSequence(names) ? names.items.filter((name) => typeof name === 'string') : [];
  }
}
