import { setImmediate as immediate } from 'node:timers/promises';
import { cancelled } from './waiting.js';

const TURN_MS = 5;

let lastTurn = Promise.resolve();

/** One waiter goes on in each round of the event loop, so that a round stays short however many wait. */
export const nextTurn = (): Promise<void> => (lastTurn = lastTurn.then(() => immediate()));

/** Runs the steps of a large copy on the main thread, and lets other calls through between them. */
export async function inTurns<Result>(steps: Generator<void, Result>, signal?: AbortSignal): Promise<Result> {
  for (let turnStart = performance.now(); ;) {
    const step = steps.next();
    if (step.done) return step.value;
    if (performance.now() - turnStart < TURN_MS) continue;
    await nextTurn();
    if (signal?.aborted) throw cancelled();
    turnStart = performance.now();
  }
}

export function atOnce<Result>(steps: Generator<void, Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** The rows of one step: a millisecond's work at most. A multiple of 8, so that packed bits split at bytes. */
export const ROWS_PER_STEP = 2 ** 15;

/** Does `work` on each stretch of the rows, as one step each. */
export function* inSteps(rows: number, work: (start: number, end: number) => void): Generator<void, void> {
  for (let start = 0; start < rows; start += ROWS_PER_STEP) {
    if (start > 0) yield;
    work(start, Math.min(rows, start + ROWS_PER_STEP));
  }
}
