import { AinodeError, messageOf } from '../../../base/errors.js';
import { type Feed, takesWindow } from '../../../model/layout.js';
import { Random } from '../../../numeric/random.js';
import { type Column, doubleColumn } from '../../../series/frame.js';
import { unsupportedOperators } from '../errors.js';
import type { SavedModel } from '../evaluate/saved-model.js';
import { CHOICE_MATTERS } from '../tensor/choices.js';
import { type Data, toData } from '../tensor/dtype.js';
import { NeedsDoubleInput } from '../tensor/promotion.js';
import type { Precision } from '../tensor/tape.js';
import { convert, type Question, type Source } from './convert.js';
import { type Step, withStep } from './step.js';

/** How many rounds of a loop on the data the first graph holds. Each further graph holds twice as many. */
export const LOOP_ROUNDS = 64;

const MOST_ROUTES = 64;
const SAMPLE_PERIODS = [12, 5];

/** A noisy wave for each column, as something that a model might well be given. */
function sampleInput(feeds: readonly Feed[], period: number): Column[] {
  const random = new Random(period);
  const window: Column[] = [];
  for (const { rows: length, columns } of feeds.filter(takesWindow)) {
    const wave = (_: unknown, row: number): number =>
      Math.sin((2 * Math.PI * row) / period) + 0.3 * random.normal();
    for (const column of columns) window[column] = doubleColumn(Float64Array.from({ length }, wave));
  }
  return window;
}

/** The graph that every input goes through: that of the first question, or else that of the result. */
function firstStep(source: Source, program: SavedModel, precision: Precision): Promise<Step> {
  return new Promise((resolve, reject) => {
    const answer = ({ step }: Question): Promise<Data> => {
      resolve(step());
      return Promise.reject(new Error('The conversion is not needed beyond its first question.'));
    };
    convert({ ...source, program, precision, everyBranch: false, loopRounds: LOOP_ROUNDS, answer }).then(
      resolve,
      reject,
    );
  });
}

interface Route {
  input: Column[];
  /** What the first questions are told, the last of it made up. The input answers the rest. */
  answers: Data[];
}

/** The routes of sample inputs, and for each place in the code the other outcomes of its question. */
class Routes {
  readonly all: Route[];
  private readonly tried = new Map<object | undefined, Set<string>>();

  constructor(private readonly feeds: readonly Feed[]) {
    this.all = SAMPLE_PERIODS.map((period) => ({
      input: sampleInput(feeds, period),
      answers: [],
    }));
  }

  /** Answers the questions of one route in turn, and notes where others branch off. */
  guide({ input, answers }: Route): (question: Question) => Promise<Data> {
    const given: Data[] = [];
    return async (question) => {
      const data = answers.at(given.length) ?? (await this.ask(question, input, given));
      given.push(data);
      return data;
    };
  }

  private async ask({ step, need, site }: Question, input: Column[], before: Data[]): Promise<Data> {
    // Checks are left out, since an outcome that was made up need not fit the sample.
    const { data } = await withStep({ ...step(), failures: [] }, (open) => open.run(this.feeds, input));
    const tried = this.tried.get(site) ?? new Set();
    const outcome = (value: number | bigint): string => `${need.expr.dtype} ${value}`;
    this.tried.set(site, tried.add(outcome(data[0])));
    for (const value of need.alternatives) {
      if (tried.has(outcome(value)) || this.all.length >= MOST_ROUTES) continue;
      tried.add(outcome(value));
      this.all.push({ input, answers: [...before, toData(need.expr.dtype, [value])] });
    }
    return data;
  }
}

/** Fails if any route has an unsupported operator, or if none works. */
async function followRoutes(source: Source, program: SavedModel, precision: Precision): Promise<void> {
  const routes = new Routes(source.feeds);
  const unsupported = new Set<string>();
  const failures: unknown[] = [];
  for (const route of routes.all) {
    const found = new Set<string>();
    try {
      await convert(
        {
          ...source,
          program,
          precision,
          everyBranch: true,
          loopRounds: LOOP_ROUNDS,
          answer: routes.guide(route),
        },
        found,
      );
    } catch (error) {
      const tooCostly = error instanceof AinodeError && error.code === 'limit_exceeded';
      if (error instanceof NeedsDoubleInput || (tooCostly && route.answers.length === 0)) throw error;
      failures.push(error);
    }
    for (const name of found) unsupported.add(name);
  }
  if (unsupported.size > 0) throw unsupportedOperators(unsupported);
  if (failures.length === routes.all.length) throw failures[0];
}

/** Refuses a model whose result for a sample already depends on the signs of eigenvectors. */
async function tryChoices(step: Step, feeds: readonly Feed[]): Promise<void> {
  const input = sampleInput(feeds, SAMPLE_PERIODS[0]);
  await withStep(step, (open) => open.run(feeds, input)).catch((error: unknown) => {
    if (messageOf(error) === CHOICE_MATTERS) throw error;
  });
}

/** Checks all that can be checked without real data, and gives the model's first graph. */
export async function survey(source: Source, program: SavedModel, precision: Precision): Promise<Step> {
  const step = await firstStep(source, program, precision);
  if (step.failures.includes(CHOICE_MATTERS)) await tryChoices(step, source.feeds);
  if (!step.final) await followRoutes(source, program, precision);
  return step;
}
