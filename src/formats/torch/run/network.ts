import { AinodeError } from '../../../base/errors.js';
import type { Column } from '../../../series/frame.js';
import { MEGABYTE } from '../../../base/limits.js';
import type { Connection, Tensor } from '../../../model/transform.js';
import type { SessionSettings } from '../../../model/format.js';
import type { SavedModel } from '../evaluate/saved-model.js';
import type { Data } from '../tensor/dtype.js';
import { AlwaysFails, convert, type Question, readProgram, type Source } from './convert.js';
import { failsOnInput, OpenStep, type Step, type Values } from './step.js';
import { LOOP_ROUNDS } from './survey.js';

export const MOST_GRAPHS = 64;
const MOST_GRAPH_BYTES = 512 * MEGABYTE;

const routeKey = (answers: readonly Data[]): string => answers.join(';');

/**
 * A converted model. Most are one graph. In the others each graph computes a value that selects the next, and
 * a route is converted when an input first takes it.
 */
export class ConvertedNetwork implements Connection {
  readonly task = 'transform';
  /** By the answers that lead to them, from the least recently used. */
  private readonly later = new Map<string, OpenStep>();

  /** Runs take turns, so that none loses its session to another's eviction or to `release`. */
  private queue: Promise<unknown> = Promise.resolve();
  private released = false;

  constructor(
    private readonly first: OpenStep,
    private readonly source: Source,
    private readonly settings: SessionSettings,
    /** Read when a route needs it, if the first graph came from the cache. */
    private program?: SavedModel,
  ) {}

  get splitsRows(): boolean {
    return this.first.facts.splitsRows;
  }

  get memoryBytes(): number {
    return this.first.memoryBytes + this.laterBytes() + (this.program?.archive.byteLength ?? 0);
  }

  run(columns: readonly Column[]): Promise<Tensor> {
    // A result is never of the small integer types, which only other steps may give.
    return this.inTurn(() => this.follow(columns)) as Promise<Tensor>;
  }

  release(): Promise<void> {
    return this.inTurn(async () => {
      if (this.released) return;
      this.released = true;
      for (const step of [this.first, ...this.later.values()]) await step.release();
      this.later.clear();
      this.program = undefined;
    });
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  private laterBytes(): number {
    return [...this.later.values()].reduce((sum, step) => sum + step.memoryBytes, 0);
  }

  private async follow(input: readonly Column[]): Promise<Values> {
    if (this.released) throw new AinodeError('model_not_ready', 'The model has been unloaded. Try again.');
    const answers: Data[] = [];
    for (let step = this.first; ;) {
      const values = await step.run(this.source.feeds, input);
      if (step.facts.final) return values;
      answers.push(values.data);
      const key = routeKey(answers);
      const next = this.later.get(key);
      if (!next) return this.convertRoute(input, answers);
      this.later.delete(key);
      this.later.set(key, (step = next));
    }
  }

  /** Converts and runs the rest of a route, of which `answers` is the known start. */
  private async convertRoute(input: readonly Column[], answers: Data[]): Promise<Values> {
    const program = (this.program ??= await readProgram(this.source));
    const runNew = async (step: Step): Promise<Values> =>
      (await this.keep(routeKey(answers), step)).run(this.source.feeds, input);
    let asked = 0;
    const answer = async ({ step }: Question): Promise<Data> => {
      if (asked === answers.length) answers.push((await runNew(step())).data);
      return answers[asked++];
    };
    const { precision } = this.first.facts;
    const last = await convert({
      ...this.source,
      program,
      precision,
      everyBranch: false,
      loopRounds: LOOP_ROUNDS,
      answer,
    }).catch((error: unknown) => {
      throw error instanceof AlwaysFails ? failsOnInput(error.problem) : error;
    });
    return runNew(last);
  }

  private async keep(key: string, step: Step): Promise<OpenStep> {
    const kept = this.later.get(key);
    if (kept) return kept;
    const open = await OpenStep.open(step, this.settings);
    for (const [oldKey, old] of this.later) {
      if (this.later.size < MOST_GRAPHS && this.laterBytes() + open.memoryBytes <= MOST_GRAPH_BYTES) break;
      this.later.delete(oldKey);
      await old.release();
    }
    this.later.set(key, open);
    return open;
  }
}
