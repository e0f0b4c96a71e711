import { setImmediate as nextTurn } from 'node:timers/promises';

const TURN_MS = 5;

/** Runs the steps of a large copy on the main thread, and lets other calls through between them. */
export async function inTurns<Result>(steps: Generator<void, Result>): Promise<Result> {
  for (let turnStart = performance.now(); ;) {
    const step = steps.next();
    if (step.done) return step.value;
    if (performance.now() - turnStart < TURN_MS) continue;
    await nextTurn();
    turnStart = performance.now();
  }
}

export function atOnce<Result>(steps: Generator<void, Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}
