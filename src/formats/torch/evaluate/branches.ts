import { ModelFailure } from '../errors.js';
import { and, where } from '../tensor/arithmetic.js';
import { Expr } from '../tensor/expr.js';
import { isTrue, knownData, ValueNeeded } from '../tensor/known.js';
import { cast, Scalar } from '../tensor/promotion.js';
import { sameDims } from '../tensor/shape.js';
import { type Cell, tape } from '../tensor/tape.js';
import { Selection } from './selection.js';
import { PaddedBatch, TensorRef } from './tensor-ref.js';
import {
  deeper,
  isNumeric,
  List,
  toScalar,
  Tuple,
  typeOfNumber,
  UNINITIALIZED,
  UNKNOWN,
  type Value,
} from './values.js';

// Both sides of a branch on the data are evaluated, and their effects are joined with Where. Only if they
// cannot be joined, as when shapes differ, is the condition computed first, with one graph for each outcome.

/** A computation that pauses when it needs the values of a tensor. */
export type Evaluation<T> = Generator<ValueNeeded, T, void>;

export type Variables = Map<string, Value>;

/** The current branch is not the one that the data takes on this route. */
export class NotTaken extends ModelFailure {}

class Unjoinable {}

/** Calls `attempt` until it has all the values that it needs. */
export function* settle<T>(attempt: () => T): Evaluation<T> {
  for (;;) {
    try {
      return attempt();
    } catch (need) {
      if (!(need instanceof ValueNeeded)) throw need;
      const { path } = tape();
      // What a branch that is not taken computes may be nonsense, and must not shape the graph.
      if (path && need.expr.variable) {
        if (!knownData(path)) yield new ValueNeeded(path, [0, 1]);
        if (!isTrue(path)) throw new NotTaken();
      }
      if (!knownData(need.expr)) yield need;
    }
  }
}

export type Outcome = ModelFailure | { variables: Variables; changes: Map<Cell<unknown>, unknown> };

/** One side of a branch, from its start until `close` takes its effects back. */
export class Side {
  readonly start = tape().tick();
  readonly variables: Variables;
  private readonly saved = new Map<Cell<unknown>, unknown>();
  private readonly outer = { path: tape().path, journal: tape().journal };

  /** There is no condition if it comes from an unsupported operator. */
  constructor(
    readonly condition: Expr | undefined,
    readonly before: Variables,
  ) {
    tape().spendOnElements(before.size);
    this.variables = new Map(before);
    if (condition) tape().path = and(this.outer.path ?? 1, condition);
    tape().journal = { start: this.start, saved: this.saved };
  }

  close(failure?: ModelFailure): Outcome {
    const failed = tape().path ?? cast(1, 'bool');
    if (failure && !(failure instanceof NotTaken)) tape().checks.push({ failed, message: failure.message });
    const changes = new Map<Cell<unknown>, unknown>();
    for (const [cell, content] of this.saved) {
      changes.set(cell, cell.content);
      cell.content = content;
    }
    Object.assign(tape(), this.outer).writes++;
    return failure ?? { variables: this.variables, changes };
  }
}

const alike = (a: Expr, b: Expr): boolean => a.dtype === b.dtype && sameDims(a.shape, b.shape);

const isOrdinary = (value: Value): value is TensorRef =>
  value instanceof TensorRef && !(value instanceof PaddedBatch) && !Selection.behind(value);

function joinValues(side: Side, a: Value, b: Value, depth = 0): Value {
  const { condition, start } = side;
  if (a === b || b === UNINITIALIZED) return a;
  if (a === UNINITIALIZED) return b;
  if (!condition || a === UNKNOWN || b === UNKNOWN) return UNKNOWN;
  if (isNumeric(a) && isNumeric(b) && typeOfNumber(a) === typeOfNumber(b)) {
    return new Scalar(where(condition, toScalar(a).expr, toScalar(b).expr));
  }
  if (isOrdinary(a) && isOrdinary(b) && alike(a.value, b.value)) return TensorRef.either(condition, a, b);
  if (a instanceof Tuple && b instanceof Tuple)
    return new Tuple(joinItems(side, a.items, b.items, depth), a.fields);
  if (a instanceof List && b instanceof List && a.born > start && b.born > start) {
    return new List(joinItems(side, a.items, b.items, depth));
  }
  throw new Unjoinable();
}

function joinItems(side: Side, a: readonly Value[], b: readonly Value[], depth = 0): Value[] {
  if (a.length !== b.length) throw new Unjoinable();
  return a.map((item, index) => joinValues(side, item, b[index], deeper(depth)));
}

function sameKeys(a: Map<unknown, unknown>, b: Map<unknown, unknown>): boolean {
  const keys = [...b.keys()];
  return [...a.keys()].every((key, index) => key === keys[index]);
}

function joinContents(side: Side, a: unknown, b: unknown): unknown {
  if (side.condition && a instanceof Expr && b instanceof Expr) return where(side.condition, a, b);
  if (Array.isArray(a) && Array.isArray(b)) return joinItems(side, a, b);
  if (a instanceof Map && b instanceof Map && sameKeys(a, b)) {
    const values = joinItems(side, [...a.values()], [...b.values()]);
    return new Map([...a.keys()].map((key, index) => [key, values[index]]));
  }
  throw new Unjoinable();
}

function joinOutcomes(side: Side, first: Outcome, second: Outcome, results: string[]): Outcome {
  if (first instanceof ModelFailure) return second instanceof NotTaken ? first : second;
  if (second instanceof ModelFailure) return first;
  try {
    const variables: Variables = new Map();
    for (const name of results) {
      const [a = UNINITIALIZED, b = UNINITIALIZED] = [first, second].map((outcome) =>
        outcome.variables.get(name),
      );
      variables.set(name, joinValues(side, a, b));
    }
    const changes = new Map<Cell<unknown>, unknown>();
    for (const cell of new Set([...first.changes.keys(), ...second.changes.keys()])) {
      const [a, b] = [first, second].map((outcome) => outcome.changes.get(cell) ?? cell.content);
      changes.set(cell, joinContents(side, a, b));
    }
    return { variables, changes };
  } catch (error) {
    if (!(error instanceof Unjoinable)) throw error;
    return !side.condition || isTrue(side.condition) ? first : second;
  }
}

/** Applies the effects of both sides to the variables before the branch. `side` is the one for true. */
export function* join(side: Side, first: Outcome, second: Outcome, results: string[]): Evaluation<void> {
  const outcome = yield* settle(() => joinOutcomes(side, first, second, results));
  if (outcome instanceof ModelFailure) throw outcome;
  for (const [cell, content] of outcome.changes) cell.replace(content);
  for (const name of results) {
    const value = outcome.variables.get(name);
    if (value !== undefined) side.before.set(name, value);
  }
}

/** The error of the model that a piece of its code ends with, if any. */
export function* failureOf(code: Evaluation<unknown>): Evaluation<ModelFailure | undefined> {
  try {
    yield* code;
    return undefined;
  } catch (error) {
    if (error instanceof ModelFailure) return error;
    throw error;
  }
}
