import { dot } from '../../numeric/linear-algebra.js';
import { difference } from '../../numeric/vectors.js';
import {
  inflation,
  localPersistence,
  longMemoryGain,
  persistenceWithin,
  whiten,
  type Whitened,
} from './noise.js';
import { placeChanges, searchChanges, type Objective } from './search.js';

const MAX_ROUNDS = 5;
const COMPARED_ROWS = 2000;
const COMPARED_COLUMNS = 64;

interface Problem {
  /** The columns as they are, with a persistence of 0. */
  plain: Whitened[];
  shares: number[];
  penalty: number;
}

interface Fit {
  columns: Whitened[];
  inflations: number[];
  changes: number[];
}

/** How much of a column is news: columns with the same noise share one vote. */
function independentShares(columns: readonly Float64Array[]): number[] {
  const moves = columns.map((column) => {
    const changes = difference(column.subarray(1, COMPARED_ROWS), column).map((change) => change || 0);
    const length = Math.sqrt(dot(changes, changes)) || 1;
    return changes.map((change) => change / length);
  });
  return moves.map((own, index) => {
    const near = moves.slice(Math.max(0, index - COMPARED_COLUMNS), index + COMPARED_COLUMNS);
    return (
      1 /
      Math.max(
        1,
        near.reduce((sum, other) => sum + dot(own, other) ** 2, 0),
      )
    );
  });
}

/** A gain that noise hardly ever reaches: a chi-square bound with a level and a variance for each column. */
function standardPenalty(rows: number, columns: number): number {
  const single = 11 + 2 * Math.log(rows);
  return single + 2 * (columns - 1) + 1.5 * Math.sqrt(single) * (Math.sqrt(columns) - 1);
}

function objectiveOf(
  { shares, penalty }: Problem,
  columns: readonly Whitened[],
  inflations: readonly number[],
): Objective {
  const weights = shares.map((share, index) => share / inflations[index]);
  return {
    rows: columns[0].values.length,
    penalty,
    cost(start, end) {
      let sum = 0;
      for (let i = 0; i < columns.length; i++) sum += weights[i] * columns[i].cost.of(start, end);
      return sum;
    },
    bendCost: (start, row, end) =>
      columns.reduce((sum, { cost }, i) => sum + weights[i] * cost.ofBend(start, row, end), 0),
    isSloped: (start, end) => columns.some(({ cost }) => cost.isSloped(cost.line(start, end))),
  };
}

const boundsOf = ({ plain }: Problem, changes: readonly number[]): number[] => [
  0,
  ...changes,
  plain[0].values.length,
];

/** Whether two persistences give about the same long-run variance. */
const alike = (one: number, other: number): boolean =>
  Math.abs(one - other) < 0.05 * (1.02 - Math.max(one, other));

/** Finds the changes given the noise and the noise given the changes, in turn, until neither moves. */
function alternate(problem: Problem, start: readonly number[]): Fit {
  let columns = problem.plain.map(({ series }, index) => whiten(series, start[index]));
  let inflations = columns.map(() => 1);
  for (let round = 1; ; round++) {
    const changes = searchChanges(objectiveOf(problem, columns, inflations));
    const bounds = boundsOf(problem, changes);
    const next = columns.map((column, index) => {
      const persistence = persistenceWithin(problem.plain[index], bounds);
      return alike(persistence, column.persistence) ? column : whiten(column.series, persistence);
    });
    const measured = next.map((column) => inflation(column, bounds));
    const isSteady = (column: Whitened, i: number): boolean =>
      column === columns[i] && Math.abs(Math.log(measured[i] / inflations[i])) < 0.1;
    if (round === MAX_ROUNDS || next.every(isSteady)) return { columns, inflations, changes };
    [columns, inflations] = [next, measured];
  }
}

function penalisedCost(problem: Problem, { columns, changes }: Fit): number {
  const { cost, penalty } = objectiveOf(
    problem,
    columns,
    columns.map(() => 1),
  );
  const bounds = boundsOf(problem, changes);
  return bounds.slice(1).reduce((sum, end, index) => sum + cost(bounds[index], end) + penalty, 0);
}

/** Whether noise with a longer memory explains the series about as well without any change. */
function isMereWandering(problem: Problem, fit: Fit, unbroken: readonly Whitened[]): boolean {
  const costOf = (candidate: Fit): number => {
    const bounds = boundsOf(problem, candidate.changes);
    const gain = candidate.columns.reduce(
      (sum, column, i) => sum + problem.shares[i] * longMemoryGain(column, bounds),
      0,
    );
    return penalisedCost({ ...problem, penalty: problem.penalty / 2 }, candidate) - gain;
  };
  return costOf({ ...fit, columns: [...unbroken], changes: [] }) < costOf(fit);
}

/** The changes of level, slope or scatter in prepared columns, taken together. */
export function findChanges(columns: readonly Float64Array[], strictness: number): number[] {
  const shares = independentShares(columns);
  const votes = Math.max(
    1,
    shares.reduce((sum, share) => sum + share),
  );
  const plain = columns.map((column) => whiten(column, 0));
  const problem = { plain, shares, penalty: strictness * standardPenalty(columns[0].length, votes) };
  // Steps look like persistence and persistence like steps, so both readings are tried.
  const overall = plain.map((column) => persistenceWithin(column, boundsOf(problem, [])));
  let fit = alternate(problem, overall);
  const local = columns.map(localPersistence);
  // Noise that is nearly a random walk may hide trends, which only a start from no persistence finds.
  const starts = local.some((persistence) => persistence > 0.7) ? [local, local.map(() => 0)] : [local];
  for (const start of starts) {
    if (fit.columns.every(({ persistence }, i) => start[i] > persistence || alike(persistence, start[i])))
      continue;
    const other = alternate(problem, start);
    if (penalisedCost(problem, other) < penalisedCost(problem, fit)) fit = other;
  }
  const unbroken = (): Whitened[] => columns.map((column, index) => whiten(column, overall[index]));
  if (fit.changes.length === 0 || isMereWandering(problem, fit, unbroken())) return [];
  return placeChanges(objectiveOf(problem, fit.columns, fit.inflations), fit.changes);
}
