import type { ModelFailure } from '../errors.js';
import { and } from '../tensor/arithmetic.js';
import type { Expr } from '../tensor/expr.js';
import { isTrue, knownData, ValueNeeded } from '../tensor/known.js';
import { tape } from '../tensor/tape.js';
import { type Evaluation, failureOf, join, Side, type Variables } from './branches.js';

export interface Loop {
  /** True or false if that is known, and undefined if it comes from an unsupported operator. */
  test(variables: Variables): Evaluation<boolean | Expr | undefined>;
  body(variables: Variables): Evaluation<void>;
}

function* unroll(loop: Loop, start: Variables, firstRounds: number, rounds: Side[]): Evaluation<void> {
  let variables = start;
  let patience = firstRounds;
  for (;;) {
    const test = yield* loop.test(variables);
    if (test === false) return;
    if (test !== true) {
      if (test && rounds.length >= patience) {
        const running = and(tape().path ?? 1, test);
        if (!knownData(running)) yield new ValueNeeded(running);
        if (!isTrue(running)) return;
        patience *= 2;
      }
      const round = new Side(test, variables);
      rounds.push(round);
      variables = round.variables;
    }
    yield* loop.body(variables);
    if (test === undefined) return;
  }
}

/** A loop on the data is a branch inside a branch for each round, so its counter stays a plain number. */
export function* unrolled(
  start: Variables,
  results: string[],
  firstRounds: number,
  loop: Loop,
): Evaluation<void> {
  const rounds: Side[] = [];
  let failure: ModelFailure | undefined = yield* failureOf(unroll(loop, start, firstRounds, rounds));
  for (const round of rounds.reverse()) {
    const skipped = { variables: round.before, changes: new Map() };
    failure = yield* failureOf(join(round, round.close(failure), skipped, results));
  }
  if (failure) throw failure;
}
