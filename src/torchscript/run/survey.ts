import type { Tensor as OnnxTensor } from 'onnxruntime-node';
import { AinodeError } from '../../core/errors.js';
import type { Shape } from '../../core/model-config.js';
import { Random } from '../../core/random.js';
import { ONE_CPU_THREAD } from '../../onnx/session.js';
import type { Program } from '../code/program.js';
import { unsupportedOperators } from '../errors.js';
import { type Data, toData } from '../tensor/dtype.js';
import { NeedsDoubleInput } from '../tensor/promotion.js';
import type { Precision } from '../tensor/tape.js';
import { convert, type Question, type Source } from './convert.js';
import { inputTensor, type Step, withStep } from './step.js';

/** How many rounds of a loop on the data the first graph holds. Each further graph holds twice as many. */
export const LOOP_ROUNDS = 64;

const MOST_ROUTES = 24;

/** A noisy wave for each column, as something that a model might well be given. */
function sampleInput(precision: Precision, shape: Shape, period: number): OnnxTensor {
  const random = new Random(period);
  return inputTensor(precision, shape, () =>
    Float64Array.from(
      { length: shape[0] },
      (_, row) => Math.sin((2 * Math.PI * row) / period) + 0.3 * random.normal(),
    ),
  );
}

/** The first graph of a model, which every input goes through. */
async function firstStep(
  source: Source,
  program: Program,
  precision: Precision,
  unsupported: Set<string>,
): Promise<Step> {
  let asked: Step | undefined;
  const answer = ({ step }: Question): Promise<Data> => Promise.reject((asked = step()));
  return convert(
    { ...source, program, precision, everyBranch: false, loopRounds: LOOP_ROUNDS, answer },
    unsupported,
  ).catch((error: unknown) => {
    if (asked && error === asked) return asked;
    throw error;
  });
}

/**
 * Follows the routes of a model that has several: those of sample inputs, and those that begin with another
 * outcome of a condition. It fails if any has an unsupported operator, or if none works.
 */
async function followRoutes(
  source: Source,
  program: Program,
  precision: Precision,
  unsupported: Set<string>,
): Promise<void> {
  const routes = [12, 5].map((period) => ({
    input: sampleInput(precision, source.inputShape, period),
    answers: [] as Data[],
  }));
  const failures: unknown[] = [];
  for (const { input, answers } of routes) {
    const given: Data[] = [];
    const answer = async ({ step, need }: Question): Promise<Data> => {
      let data = answers.at(given.length);
      if (!data) {
        // Checks are left out, since an outcome that was made up need not fit the sample.
        const found = (await withStep({ ...step(), failures: [] }, ONE_CPU_THREAD, (open) => open.run(input)))
          .data;
        const others = need.alternatives
          .filter((value) => value !== Number(found[0]))
          .slice(0, MOST_ROUTES - routes.length);
        routes.push(
          ...others.map((value) => ({ input, answers: [...given, toData(need.expr.dtype, [value])] })),
        );
        data = found;
      }
      given.push(data);
      return data;
    };
    const found = new Set<string>();
    await convert(
      { ...source, program, precision, everyBranch: true, loopRounds: LOOP_ROUNDS, answer },
      found,
    ).catch((error: unknown) => {
      if (
        error instanceof NeedsDoubleInput ||
        (error instanceof AinodeError && error.code === 'limit_exceeded' && answers.length === 0)
      )
        throw error;
      failures.push(error);
    });
    for (const name of found) unsupported.add(name);
  }
  if (unsupported.size > 0) throw unsupportedOperators(unsupported);
  if (failures.length === routes.length) throw failures[0];
}

/** Checks all that can be checked without real data, and gives the model's first graph. */
export async function survey(source: Source, program: Program, precision: Precision): Promise<Step> {
  const unsupported = new Set<string>();
  const step = await firstStep(source, program, precision, unsupported);
  if (!step.final) await followRoutes(source, program, precision, unsupported);
  return step;
}
