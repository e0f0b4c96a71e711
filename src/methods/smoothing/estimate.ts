import { minimize, type Minimum } from '../../numeric/minimize.js';
import { overallStates } from './initial-states.js';
import type { Model, States, Weights } from './model.js';
import { SearchSpace, type Shares } from './search-space.js';
import type { Smoother } from './smoother.js';

/** Each heat keeps so many of the best points, and gives each so many steps. */
const HEATS = [
  { kept: Infinity, iterations: 12 },
  { kept: 5, iterations: 20 },
  { kept: 2, iterations: 40 },
];
/** A longer series gets only the last heat, to bound the time. */
const MOST_ROWS_FOR_ALL_HEATS = 500_000;
const FINAL_ITERATIONS = 60;
const MOST_FINAL_ROUNDS = 12;
/** Rows times iterations. */
const FINAL_WORK = 1e9;

const combine = (alphas: number[], betas: number[], gammas: number[], phi = 0.98): Shares[] =>
  alphas.flatMap((alpha) =>
    betas.flatMap((beta) => gammas.map((gamma): Shares => [alpha, beta, gamma, phi])),
  );

const byValue = (a: Minimum, b: Minimum): number => a.value - b.value || 0;

/** The error has a valley for each way to explain a series, so each gets the best start from its own grid. */
function startingPoints(
  space: SearchSpace,
  first: States,
  { steady, adaptive }: ReturnType<typeof overallStates>,
): Minimum[] {
  const explanations: [States, Shares[]][] = [
    // Nothing changes.
    [steady, combine([0], [0], [0], 0.995)],
    // The level moves.
    [adaptive, combine([0.03, 0.2, 0.6, 0.95], [0], [0], 0.995)],
    [adaptive, combine([0.03, 0.2, 0.6, 0.95], [0], [0], 0.85)],
    // The trend moves.
    [steady, combine([0.01, 0.04], [0.9], [0])],
    [adaptive, combine([0.1, 0.3, 0.6, 0.95], [0.3, 0.9], [0], 0.85)],
    // The season moves.
    [first, combine([0], [0], [0.1, 0.4, 0.9], 0.995)],
    [first, combine([0.02, 0.1, 0.3], [0.003], [0.1, 0.5])],
    [first, combine([0.6, 0.9], [0.003, 0.1], [0.3, 1])],
    // Everything moves.
    [first, combine([0.03, 0.1, 0.3], [0.2, 0.7], [0.3, 0.9])],
  ];
  const starts = explanations.map(
    ([states, grid]) =>
      grid
        .map((shares) => space.pointOf(shares, states))
        .map((point) => ({ point, value: space.value(point) }))
        .sort(byValue)[0],
  );
  return starts.sort(byValue).filter(({ value }, i) => value !== starts[i - 1]?.value);
}

function descend(space: SearchSpace, { point }: Minimum, iterations: number, tolerance: number): Minimum {
  const { lower, upper } = space;
  return minimize(space, point, { lower, upper, curvature: space.curvature(point), iterations, tolerance });
}

/**
 * Least squares over the weights that are not `given`, and over the initial states unless `holdStates`.
 * `first` are the states by rule, and `filled` is the series without gaps.
 */
export function estimate(
  smoother: Smoother,
  filled: Float64Array,
  given: Partial<Weights>,
  first: States,
  holdStates: boolean,
): Model {
  const space = new SearchSpace(smoother, given, holdStates ? first : undefined);
  let field = startingPoints(space, first, overallStates(filled, smoother.form));
  for (const { kept, iterations } of filled.length > MOST_ROWS_FOR_ALL_HEATS ? HEATS.slice(-1) : HEATS) {
    field = field
      .slice(0, kept)
      .map((start) => descend(space, start, iterations, 1e-6))
      .sort(byValue)
      .filter(({ value }, i, all) => i === 0 || value > all[i - 1].value * (1 + 1e-6));
  }
  // Each round measures the curvature afresh, since it changes greatly with the weights.
  const rounds = Math.min(MOST_FINAL_ROUNDS, FINAL_WORK / (filled.length * FINAL_ITERATIONS));
  let best = field[0];
  for (let round = 0, before = Infinity; round < rounds && best.value < before * (1 - 1e-10); round++) {
    before = best.value;
    best = descend(space, best, FINAL_ITERATIONS, 1e-13);
  }
  return space.modelAt(best.point);
}
