import { readFile, stat } from 'node:fs/promises';
import { AinodeError, messageOf } from '../../../base/errors.js';
import { type Limits, MEGABYTE } from '../../../base/limits.js';
import type { Shape } from '../../../model/config.js';
import { Program } from '../code/program.js';
import { damaged, excerpt, ModelFailure, overLimit, Unsupported, unsupportedOperators } from '../errors.js';
import { ForwardCall } from '../evaluate/forward.js';
import type { EvaluationOptions } from '../evaluate/interpreter.js';
import { Archive } from '../file/archive.js';
import { failWhereChoicesMatter } from '../tensor/choices.js';
import type { Data } from '../tensor/dtype.js';
import { emitModel } from '../tensor/emit.js';
import type { Expr } from '../tensor/expr.js';
import type { ValueNeeded } from '../tensor/known.js';
import { gather, reshape, stack, unsqueeze } from '../tensor/layout.js';
import { cast, NeedsDoubleInput } from '../tensor/promotion.js';
import { any } from '../tensor/reductions.js';
import { type Precision, Tape, withTape } from '../tensor/tape.js';
import { FAILED_NAME, OUTPUT_NAME, type Step, withStep } from './step.js';

/** Opening a session for one value costs as much as this many steps of the model's code. */
const STEPS_PER_QUESTION = 2000;

export interface Source {
  file: string;
  inputShape: Shape;
  limits: Limits;
}

export async function readProgram({ file, limits }: Source): Promise<Program> {
  const unreadable = (cause: unknown): never => {
    throw new AinodeError('invalid_model', `model.pt cannot be read: ${messageOf(cause)}`, { cause });
  };
  const { size } = await stat(file).catch(unreadable);
  if (size > limits.modelFileBytes)
    throw overLimit(`model.pt has ${Math.ceil(size / MEGABYTE)} MB`, 'ain_max_model_file_mb');
  return new Program(new Archive(await readFile(file).catch(unreadable), limits));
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
  program: Program;
  precision: Precision;
  answer(question: Question): Promise<Data>;
  /** Make the graph itself fail where the model would, for a runner that knows nothing of `failures`. */
  standalone?: boolean;
}

/** The model raises an error whatever the data, or whatever the data that leads to this route. */
export class AlwaysFails extends AinodeError {
  constructor(
    readonly problem: string,
    [rows, columns]: Shape,
  ) {
    super(
      'invalid_model',
      `The model fails on an input of shape [1, ${rows}, ${columns}], as it would in PyTorch: ${problem}. ` +
        'Check input_shape in config.yaml.',
    );
  }
}

function explained(error: unknown, unsupported: Set<string>, inputShape: Shape): unknown {
  if (error instanceof NeedsDoubleInput) return error;
  if (error instanceof Unsupported) unsupported.add(error.message);
  // What goes wrong after an unsupported operator may only be its consequence.
  if (unsupported.size > 0) return unsupportedOperators(unsupported);
  if (error instanceof AinodeError) return error;
  if (error instanceof ModelFailure) return new AlwaysFails(error.message, inputShape);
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

function stepFor(output: Expr, input: Expr, tape: Tape, final: boolean, standalone = false): Step {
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
    model: emitModel(outputs, input),
    final,
    precision: tape.precision,
    failures: tape.checks.map(({ message }) => message),
  };
}

async function constantValues(expr: Expr, precision: Precision): Promise<Data> {
  const step = { model: emitModel(new Map([[OUTPUT_NAME, expr]])), final: true, precision, failures: [] };
  return (await withStep(step, (open) => open.run())).data;
}

/** Evaluates the model along one route, and gives the graph of its result. */
export async function convert(conversion: Conversion, unsupported = new Set<string>()): Promise<Step> {
  const { program, inputShape, limits, precision, everyBranch, loopRounds, standalone } = conversion;
  const tape = new Tape(limits, precision);
  const guarded = <T>(work: () => T): T => {
    try {
      return withTape(tape, work);
    } catch (error) {
      throw explained(error, unsupported, inputShape);
    }
  };
  const call = guarded(() => new ForwardCall(program, inputShape, { everyBranch, loopRounds, unsupported }));
  const evaluation = call.run();
  for (;;) {
    const next = guarded(() => evaluation.next());
    if (next.done) return guarded(() => stepFor(next.value, call.input, tape, true, standalone));
    const need = next.value;
    guarded(() => tape.spend(STEPS_PER_QUESTION + tape.expressions.size / 4));
    const step = (): Step => guarded(() => stepFor(need.expr, call.input, tape, false));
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
