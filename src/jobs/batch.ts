import { AinodeError, toAinodeError } from '../base/errors.js';
import type { InferenceRequest } from '../engine/plan.js';
import type { Frame } from '../series/frame.js';
import { type Accuracy, accuracyOf, addAccuracy, type Errors, NO_ACCURACY } from './accuracy.js';
import type { Receiver } from './alerts/receiver.js';
import type { Clock } from './clock.js';
import type { Fleet, Member, Result, Span } from './fleet/fleet.js';
import type { Rows } from './fleet/rows.js';

export type Call = Pick<InferenceRequest, 'input' | 'parameters' | 'outputs' | 'window'>;

/** What the batches of one run share. */
export interface RunContext {
  clock: Clock;
  /** Rows at or after this time are not read. */
  end: bigint;
  /** Where a series without results begins. */
  firstStart(fleet: Fleet): Promise<bigint>;
  /** Whether forecasts are scored against the rows after `end`, which the model never sees. */
  hindsight: boolean;
  infer(call: Call): Promise<Frame>;
  /** The number of calls that a batch keeps open. */
  calls: number;
  receiver?: Receiver;
  signal: AbortSignal;
}

/** An `idle` series has no rows in its history. */
export interface Problem {
  state: 'failed' | 'idle';
  reason: string;
}

export interface MemberResult extends Result {
  member: Member;
}

/** Whether it ends the whole run, where other errors cost only a series. */
export const endsRun = (error: unknown): boolean =>
  error instanceof AinodeError && (error.code === 'unavailable' || error.code === 'cancelled');

/** Some members that are read, run and written together, and what became of them. */
export class Batch {
  readonly problems = new Map<Member, Problem>();
  accuracy: Accuracy = NO_ACCURACY;
  rowsWritten = 0;
  /** The most values that were read for one member. */
  largest = 0;

  constructor(
    readonly members: Member[],
    readonly fleet: Fleet,
    readonly run: RunContext,
  ) {}

  async readSource(members: Member[], span: Span): Promise<Rows[]> {
    const all = await this.fleet.source.read(
      members.map(({ source }) => source),
      span,
    );
    for (const { times, values } of all) this.largest = Math.max(this.largest, times.length * values.length);
    return all;
  }

  /** Does `work` for each, a few at a time. An error fails only that member. */
  async each<Item extends { member: Member }>(
    items: Item[],
    work: (item: Item) => Promise<void>,
  ): Promise<void> {
    const waiting = items.values();
    const serve = async (): Promise<void> => {
      for (const item of waiting) {
        if (this.run.signal.aborted) return;
        await work(item).catch((error: unknown) => this.fail(item.member, toAinodeError(error).message));
      }
    };
    await Promise.all(Array.from({ length: this.run.calls }, serve));
    this.run.signal.throwIfAborted();
  }

  fail(member: Member, reason: string): void {
    if (this.problems.get(member)?.state !== 'failed') this.problems.set(member, { state: 'failed', reason });
  }

  noteIdle(member: Member): void {
    this.problems.set(member, { state: 'idle', reason: 'It has no rows in its history.' });
  }

  score(errors: Errors): void {
    this.accuracy = addAccuracy(this.accuracy, accuracyOf(errors));
  }

  /** Gives the members that IoTDB refused, which it finds by writing halves. Writing a row twice does no harm. */
  async write(all: MemberResult[]): Promise<Member[]> {
    const results = all.filter(({ frame }) => frame.times.length > 0);
    if (results.length === 0) return [];
    this.run.signal.throwIfAborted();
    try {
      await this.fleet.results.write(results);
      this.rowsWritten += results.reduce((rows, { frame }) => rows + frame.times.length, 0);
      return [];
    } catch (error) {
      if (endsRun(error)) throw error;
      const half = results.length >> 1;
      if (half > 0)
        return [...(await this.write(results.slice(0, half))), ...(await this.write(results.slice(half)))];
      const [{ member, location }] = results;
      this.fail(
        member,
        `Cannot write ${this.fleet.results.describe(location)}. IoTDB answered ${toAinodeError(error).message}`,
      );
      return [member];
    }
  }
}
