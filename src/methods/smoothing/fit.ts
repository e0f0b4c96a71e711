import { AinodeError } from '../../base/errors.js';
import type { Fitted } from '../../model/univariate.js';
import { mean } from '../../numeric/statistics.js';
import {
  countObserved,
  interpolateMissing,
  normalQuantiles,
  requireRows,
  restore,
  standardize,
  trimMissing,
  type Scaling,
} from '../../signal/values.js';
import { estimate } from './estimate.js';
import { heuristicRows, heuristicStates, legacyStates, simpleStates } from './initial-states.js';
import { isMultiplicative, type Form, type Model, type States, type Weights } from './model.js';
import type { KnownStates, SmoothingOptions } from './options.js';
import { project, projectDeviations, type Noise } from './projection.js';
import { estimateSimple, runSimple } from './simple.js';
import { Smoother } from './smoother.js';

export interface FittedSmoothing extends Fitted {
  readonly weights: Weights;
  /** The sum of squared one-step errors. */
  readonly sse: number;
  /** Of normal errors with one variance. Unlike `sse`, it does not overflow. */
  readonly logLikelihood: number;
  readonly observations: number;
  /** How many weights and initial states were estimated. */
  readonly parameterCount: number;
}

type Initial = NonNullable<SmoothingOptions['initial']>;

function formOf({ trend = 'none', seasonal = 'none', period = 1, damped = false }: SmoothingOptions): Form {
  return { trend, seasonal, period: seasonal === 'none' ? 1 : period, damped: damped && trend !== 'none' };
}

function checkSeries(series: Float64Array, form: Form, initial: Initial): void {
  let needed = 1;
  const reasons = [];
  if (typeof initial === 'string' && !isSimple(form)) {
    needed = 2 * form.period;
    reasons.push(form.seasonal === 'none' ? 'a trend' : `sp=${form.period}`);
  }
  if (initial === 'heuristic' && heuristicRows(form) > needed) {
    needed = heuristicRows(form);
    reasons.push('initialization_method=heuristic');
  }
  requireRows(
    series,
    needed,
    `Exponential smoothing${reasons.length ? ` with ${reasons.join(' and ')}` : ''}`,
  );
  const offending = isMultiplicative(form) ? series.find((value) => value <= 0) : undefined;
  if (offending === undefined) return;
  throw new AinodeError(
    'invalid_input',
    `A multiplicative trend or season needs positive values, but the series holds ${offending}. Use add instead of mul.`,
  );
}

/** The weights that the caller or the form settles. */
function settledWeights(form: Form, { weights = {}, optimized = true }: SmoothingOptions): Partial<Weights> {
  // Without a search, the others are those from which statsmodels starts its own.
  const usualAlpha = weights.alpha ?? 0.5 / form.period;
  const usual: Partial<Weights> = optimized
    ? {}
    : { alpha: usualAlpha, beta: 0.1 * usualAlpha, gamma: 0.05 * (1 - usualAlpha), phi: 0.99 };
  return {
    alpha: weights.alpha ?? usual.alpha,
    beta: form.trend === 'none' ? 0 : (weights.beta ?? usual.beta),
    gamma: form.seasonal === 'none' ? 0 : (weights.gamma ?? usual.gamma),
    phi: form.damped ? (weights.phi ?? usual.phi) : 1,
  };
}

function standardizeStates(known: KnownStates, form: Form, { centre, scale }: Scaling): States {
  return {
    level: (known.level - centre) / scale,
    trend: form.trend === 'mul' ? known.trend : known.trend / scale,
    season: Float64Array.from(known.season, (value) => (form.seasonal === 'mul' ? value : value / scale)),
  };
}

function firstStates(filled: Float64Array, form: Form, initial: Initial, scaling: Scaling): States {
  if (typeof initial !== 'string') return standardizeStates(initial, form, scaling);
  if (initial === 'legacy-heuristic') return legacyStates(filled, form);
  if (filled.length < heuristicRows(form)) return simpleStates(filled, form);
  const states = heuristicStates(filled, form);
  // The line through a steep start can begin below zero, where nothing can grow from.
  return form.trend === 'mul' && !(states.level > 0 && states.trend > 0)
    ? simpleStates(filled, form)
    : states;
}

const isComplete = (weights: Partial<Weights>): weights is Weights =>
  !Object.values(weights).includes(undefined as never);

const isSimple = ({ trend, seasonal }: Form): boolean => trend === 'none' && seasonal === 'none';

const meanError = ({ errors, series }: Smoother): number =>
  (mean(errors) * errors.length) / countObserved(series);

/** statsmodels forecasts from the initial states that it reports, which in two cases are not the given ones. */
function asReported(smoother: Smoother, { weights, initial }: Model, removeBias: boolean): States {
  const { phi } = weights;
  if (smoother.form.trend === 'mul' && phi > 0) return { ...initial, trend: initial.trend ** phi / phi };
  if (!removeBias || !isSimple(smoother.form)) return initial;
  smoother.run({ weights, initial });
  return { ...initial, level: initial.level + meanError(smoother) };
}

function chooseModel(
  smoother: Smoother,
  settled: Partial<Weights>,
  scaling: Scaling,
  { initial, holdStates, removeBias }: { initial: Initial; holdStates: boolean; removeBias: boolean },
): Model {
  const { series, form } = smoother;
  const filled = interpolateMissing(series);
  const first = firstStates(filled, form, initial, scaling);
  if (!holdStates || !isComplete(settled)) return estimate(smoother, filled, settled, first, holdStates);
  return {
    weights: settled,
    initial: asReported(smoother, { weights: settled, initial: first }, removeBias),
  };
}

/** A multiplicative model gets errors in proportion to its values where those are the likelier kind. */
function measureNoise(smoother: Smoother | undefined, squares: number, degrees: number): Noise {
  const absolute = { variance: squares / degrees, relative: false };
  if (!smoother || !isMultiplicative(smoother.form)) return absolute;
  const { series, errors } = smoother;
  let relativeSquares = 0;
  let logSizes = 0;
  for (let row = 0; row < series.length; row++) {
    if (Number.isNaN(series[row])) continue;
    const expected = series[row] - errors[row];
    relativeSquares += (errors[row] / expected) ** 2;
    logSizes += Math.log(expected);
  }
  const likelier = Math.log(relativeSquares) + (2 * logSizes) / countObserved(series) < Math.log(squares);
  return likelier ? { variance: relativeSquares / degrees, relative: true } : absolute;
}

/** Fits exponential smoothing, with any trend and season, by least squares. */
export function fitSmoothing(series: Float64Array, options: SmoothingOptions = {}): FittedSmoothing {
  const { initial = 'estimated', optimized = true, removeBias = false } = options;
  const form = formOf(options);
  checkSeries(series, form, initial);
  const { leading, trailing } = trimMissing(series);
  // Known states describe the first row, whether or not it has a value.
  const rows = series.subarray(typeof initial === 'string' ? leading : 0, series.length - trailing);
  const standardized = standardize(rows, { centred: !isMultiplicative(form) });
  const settled = settledWeights(form, options);
  const holdStates = initial !== 'estimated' || !optimized;
  const { values } = standardized;
  const levelOnly = isSimple(form) && !holdStates;
  const smoother = levelOnly && !removeBias ? undefined : new Smoother(values, form);
  const model =
    smoother && !levelOnly
      ? chooseModel(smoother, settled, standardized, { initial, holdStates, removeBias })
      : estimateSimple(values, settled.alpha);
  const { weights } = model;

  const { squares, states, beforeLast } = smoother?.outcome(model) ?? runSimple(values, model);
  if (!Number.isFinite(squares + states.level + states.trend + mean(states.season))) {
    throw new AinodeError(
      'invalid_input',
      'Exponential smoothing diverges on this series with these parameters. Use an additive trend and season, and leave the smoothing weights and initial values to be estimated.',
    );
  }
  // With a given weight the forecast is that of statsmodels, which leaves out the season's last update.
  if (settled.gamma !== undefined) states.season[form.period - 1] = beforeLast.season[0];

  const observations = countObserved(rows);
  const parameterCount =
    Object.values(settled).filter((weight) => weight === undefined).length +
    (holdStates ? 0 : form.period + Number(form.trend !== 'none'));
  const bias = smoother && removeBias ? meanError(smoother) : 0;
  const expect = (from: States, skipped: number, horizon: number): Float64Array =>
    project(form, weights, from, skipped, horizon).map((value) => restore(value + bias, standardized));
  return {
    weights,
    sse: squares * standardized.scale * standardized.scale,
    logLikelihood:
      -observations *
      (0.5 * Math.log((2 * Math.PI * Math.E * squares) / observations) + Math.log(standardized.scale)),
    observations,
    parameterCount,
    predict: (horizon) => expect(states, trailing, horizon),
    quantile(horizon, level) {
      const noise = measureNoise(smoother, squares, Math.max(1, observations - parameterCount));
      const deviations = projectDeviations(form, weights, states, noise, trailing, horizon);
      return normalQuantiles(
        expect(states, trailing, horizon),
        deviations.map((value) => value * standardized.scale),
        level,
      );
    },
    lastFitted: () => (trailing > 0 ? expect(states, trailing - 1, 1) : expect(beforeLast, 0, 1))[0],
  };
}
