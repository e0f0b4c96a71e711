import { readFile, stat } from 'node:fs/promises';
import { AinodeError, messageOf } from '../../../base/errors.js';
import { type Limits, MEGABYTE } from '../../../base/limits.js';
import { type Feed, takesWindow } from '../../../model/layout.js';
import type { Ports } from '../../../model/transform.js';
import { damaged, excerpt, ModelFailure, overLimit, Unsupported, unsupportedOperators } from '../errors.js';
import { type Evaluation, settle } from '../evaluate/branches.js';
import { ScriptedModel } from '../evaluate/forward.js';
import type { EvaluationOptions, SavedModel } from '../evaluate/saved-model.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { isNumeric, toScalar } from '../evaluate/values.js';
import { ExportedModel } from '../exported/model.js';
import { Archive } from '../file/archive.js';
import { failWhereChoicesMatter } from '../tensor/choices.js';
import { type Data, type Dtype, isComplex, isSmallInteger, realType } from '../tensor/dtype.js';
import { emitModel } from '../tensor/emit.js';
import { constant, Expr } from '../tensor/expr.js';
import type { ValueNeeded } from '../tensor/known.js';
import { gather, reshape, stack, unsqueeze } from '../tensor/layout.js';
import { cast, NeedsDoubleInput } from '../tensor/promotion.js';
import { any } from '../tensor/reductions.js';
import { show } from '../tensor/shape.js';
import { type Precision, Tape, tape, withTape } from '../tensor/tape.js';
import { FAILED_NAME, inputName, OUTPUT_NAME, type Step, withStep } from './step.js';

/** Opening a session for one value costs as much as this many steps of the model's code. */
const STEPS_PER_QUESTION = 2000;

export interface Source {
  file: string;
  feeds: readonly Feed[];
  /** Which of the model's outputs is the result, from 0. */
  output: number;
  limits: Limits;
}

export async function readProgram({ file, limits }: Pick<Source, 'file' | 'limits'>): Promise<SavedModel> {
  const unreadable = (cause: unknown): never => {
    throw new AinodeError('invalid_model', `The model file cannot be read: ${messageOf(cause)}`, { cause });
  };
  const { size } = await stat(file).catch(unreadable);
  if (size > limits.modelFileBytes)
    throw overLimit(`The model file has ${Math.ceil(size / MEGABYTE)} MB`, 'ain_max_model_file_mb');
  const archive = new Archive(await readFile(file).catch(unreadable), limits);
  return archive.isExported ? new ExportedModel(archive, limits) : new ScriptedModel(archive);
}

export function portsOf(program: SavedModel, limits: Limits): Ports {
  try {
    return withTape(new Tape(limits, 'float32'), () => program.ports());
  } catch (error) {
    throw explained(error, new Set(), []);
  }
}

export class NoSuchOutput extends AinodeError {
  constructor() {
    super('invalid_model', 'The model returns no tensor. Make forward return its result as one.');
  }
}

/** A value that depends on the data and decides how the conversion goes on. */
export interface Question {
  /** The graph that computes it. */
  step(): Step;
  need: ValueNeeded;
  /** The same for all rounds of a loop. */
  site?: object;
}

export interface Conversion extends Omit<Source, 'file'>, Omit<EvaluationOptions, 'unsupported'> {
  program: SavedModel;
  precision: Precision;
  answer(question: Question): Promise<Data>;
  /** Make the graph itself fail where the model would, for a runner that knows nothing of `failures`. */
  standalone?: boolean;
}

/** The model raises an error whatever the data, or whatever the data that leads to this route. */
export class AlwaysFails extends AinodeError {
  constructor(
    readonly problem: string,
    feeds: readonly Feed[],
  ) {
    const shapes = feeds.map(({ dims }) => show(dims)).join(' and ');
    super(
      'invalid_model',
      `The model fails on an input of shape ${shapes}, as it would in PyTorch: ${problem}. ` +
        'Check input_shape in config.yaml.',
    );
  }
}

function explained(error: unknown, unsupported: Set<string>, feeds: readonly Feed[]): unknown {
  if (error instanceof NeedsDoubleInput) return error;
  if (error instanceof Unsupported) unsupported.add(error.message);
  // What goes wrong after an unsupported operator may only be its consequence.
  if (unsupported.size > 0) return unsupportedOperators(unsupported);
  if (error instanceof AinodeError) return error;
  if (error instanceof ModelFailure) return new AlwaysFails(error.message, feeds);
  if (error instanceof RangeError && /call stack/.test(error.message)) {
    return new AinodeError(
      'limit_exceeded',
      'The model nests its calls or views too deeply, whatever ain_max_nesting allows.',
    );
  }
  // Arguments that PyTorch would never have saved, and that no check of an operator foresees.
  return Object.assign(damaged(`its code makes no sense (${excerpt(messageOf(error))})`), { cause: error });
}

/** The same values, from a Gather that is out of range if anything failed. */
const failingOn = (failed: Expr, output: Expr): Expr =>
  reshape(gather(unsqueeze(output, 0), 0, cast(any(failed, [0]), 'int64')), output.shape);

function stepFor(
  output: Expr,
  inputs: ReadonlyMap<string, Expr>,
  tape: Tape,
  final: boolean,
  standalone = false,
): Step {
  failWhereChoicesMatter(output);
  const failed =
    tape.checks.length > 0
      ? stack(
          tape.checks.map((check) => check.failed),
          0,
        )
      : undefined;
  const outputs = new Map([[OUTPUT_NAME, failed && standalone ? failingOn(failed, output) : output]]);
  if (failed && !standalone) outputs.set(FAILED_NAME, failed);
  return {
    model: emitModel(outputs, inputs),
    final,
    precision: tape.precision,
    inputTypes: [...inputs.values()].map(({ dtype }) => realType(dtype)),
    splitsRows: tape.splitsRows === true,
    failures: tape.checks.map(({ message }) => message),
  };
}

async function constantValues(expr: Expr, precision: Precision): Promise<Data> {
  const model = emitModel(new Map([[OUTPUT_NAME, expr]]));
  const step = { model, final: true, precision, inputTypes: [], splitsRows: false, failures: [] };
  return (await withStep(step, (open) => open.run())).data;
}

function inputFor(feed: Feed, dtype: Dtype): Expr {
  tape().admit(feed.dims);
  if (isComplex(dtype)) throw new Unsupported('a complex input');
  return takesWindow(feed)
    ? new Expr('#input', dtype, feed.dims)
    : constant(dtype, feed.dims, (index) => feed.constant[index % feed.constant.length]);
}

function* resultOf(conversion: Conversion, tensors: Expr[], unsupported: Set<string>): Evaluation<Expr> {
  const { program, feeds, output, everyBranch, loopRounds } = conversion;
  const inputs = new Map(feeds.map(({ name }, index) => [name, TensorRef.of(tensors[index])]));
  const outputs = yield* program.call(inputs, { everyBranch, loopRounds, unsupported });
  if (unsupported.size > 0) throw unsupportedOperators(unsupported);
  const value = outputs.at(output) ?? null;
  if (!isNumeric(value) && !(value instanceof TensorRef)) throw new NoSuchOutput();
  const result = isNumeric(value) ? toScalar(value).expr : yield* settle(() => value.value);
  if (isComplex(result.dtype))
    throw new AinodeError(
      'invalid_model',
      'The model returns complex numbers. Make forward return real ones.',
    );
  return isSmallInteger(result.dtype) ? cast(result, 'int32') : result;
}

/** Evaluates the model along one route, and gives the graph of its result. */
export async function convert(conversion: Conversion, unsupported = new Set<string>()): Promise<Step> {
  const { program, feeds, limits, precision, standalone } = conversion;
  const tape = new Tape(limits, precision);
  const guarded = <T>(work: () => T): T => {
    try {
      return withTape(tape, work);
    } catch (error) {
      throw explained(error, unsupported, feeds);
    }
  };
  const tensors = guarded(() => feeds.map((feed) => inputFor(feed, program.typeOf(feed.name))));
  const inputs = new Map(tensors.filter(({ variable }) => variable).map((x, index) => [inputName(index), x]));
  const evaluation = resultOf(conversion, tensors, unsupported);
  for (;;) {
    const next = guarded(() => evaluation.next());
    if (next.done) return guarded(() => stepFor(next.value, inputs, tape, true, standalone));
    const need = next.value;
    guarded(() => tape.spend(STEPS_PER_QUESTION + tape.expressions.size / 4));
    const step = (): Step => guarded(() => stepFor(need.expr, inputs, tape, false));
    tape.known.set(
      need.expr,
      await (need.expr.variable
        ? conversion.answer({ step, need, site: tape.site })
        : constantValues(need.expr, precision)),
    );
  }
}

/** Tries with float32, as the official node feeds every model, and then with float64 if the weights need it. */
export async function inEitherPrecision<T>(attempt: (precision: Precision) => Promise<T>): Promise<T> {
  try {
    return await attempt('float32');
  } catch (error) {
    if (error instanceof NeedsDoubleInput) return attempt('float64');
    throw error;
  }
}
