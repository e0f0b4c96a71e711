import type { Form, States, Weights } from './model.js';

/** The expected values of `horizon` rows, which follow `skipped` rows after the states. */
export function project(
  form: Form,
  { phi }: Weights,
  states: States,
  skipped: number,
  horizon: number,
): Float64Array {
  const path = new Float64Array(horizon);
  let damping = 1;
  let steps = 0;
  for (let ahead = 0; ahead < skipped + horizon; ahead++) {
    steps += damping *= phi;
    if (ahead < skipped) continue;
    const base =
      form.trend === 'mul' ? states.level * states.trend ** steps : states.level + steps * states.trend;
    const season = states.season[ahead % form.period];
    path[ahead - skipped] = form.seasonal === 'mul' ? base * season : base + season;
  }
  return path;
}

export interface Noise {
  variance: number;
  /** Whether an error is in proportion to the expected value. */
  relative: boolean;
}

/**
 * The standard deviations of the same rows, from the covariances of the states as errors enter them.
 * They are exact for an additive model, and of the first order in the errors for a multiplicative one.
 */
export function projectDeviations(
  form: Form,
  weights: Weights,
  states: States,
  noise: Noise,
  skipped: number,
  horizon: number,
): Float64Array {
  const { alpha, beta, gamma, phi } = weights;
  const { period } = form;
  const growing = form.trend === 'mul';
  const scaling = form.seasonal === 'mul';
  const deviations = new Float64Array(horizon);
  const [seasonSeason, seasonLevel, seasonTrend] = [0, 1, 2].map(() => new Float64Array(period));
  let levelLevel = 0;
  let levelTrend = 0;
  let trendTrend = 0;
  let { level, trend } = states;
  for (let ahead = 0; ahead < skipped + horizon; ahead++) {
    const phase = ahead % period;
    const season = states.season[phase];
    const carried = growing ? trend ** phi : phi * trend;
    const base = growing ? level * carried : level + carried;

    const trendByTrend = growing ? (phi * carried) / trend : phi;
    const levelByLevel = growing ? carried : 1;
    const levelByTrend = growing ? level * trendByTrend : phi;
    const baseTrend = levelByLevel * levelTrend + levelByTrend * trendTrend;
    levelLevel =
      levelByLevel * (levelByLevel * levelLevel + levelByTrend * levelTrend) + levelByTrend * baseTrend;
    levelTrend = trendByTrend * baseTrend;
    trendTrend *= trendByTrend ** 2;
    for (let other = 0; other < period; other++) {
      seasonLevel[other] = levelByLevel * seasonLevel[other] + levelByTrend * seasonTrend[other];
      seasonTrend[other] *= trendByTrend;
    }

    const [rowByLevel, rowBySeason] = scaling ? [season, base] : [1, 1];
    const fresh = noise.variance * (noise.relative ? (scaling ? base * season : base + season) ** 2 : 1);
    if (ahead >= skipped) {
      const inherited =
        rowByLevel ** 2 * levelLevel +
        2 * rowByLevel * rowBySeason * seasonLevel[phase] +
        rowBySeason ** 2 * seasonSeason[phase];
      // NaN arises only once the covariances have overflowed.
      deviations[ahead - skipped] = Number.isNaN(fresh + inherited)
        ? Infinity
        : Math.sqrt(fresh + Math.max(0, inherited));
    }

    const levelGain = alpha / rowByLevel;
    const trendGain = (beta * levelGain) / (growing ? level : 1);
    const seasonGain = gamma / rowBySeason;
    levelLevel += fresh * levelGain ** 2;
    levelTrend += fresh * levelGain * trendGain;
    trendTrend += fresh * trendGain ** 2;
    seasonSeason[phase] += fresh * seasonGain ** 2;
    seasonLevel[phase] += fresh * seasonGain * levelGain;
    seasonTrend[phase] += fresh * seasonGain * trendGain;
    level = base;
    trend = carried;
  }
  return deviations;
}
