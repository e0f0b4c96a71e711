import type { Form, Model, Trace, Weights } from './model.js';

// The recursions where the trend is a growth rate (`growing`), the season a factor (`scaling`), or both.

export function runMultiplicative(
  { series, errors, levels, trends, seasons }: Trace,
  form: Form,
  weights: Weights,
): number {
  const { period, damped } = form;
  const growing = form.trend === 'mul';
  const scaling = form.seasonal === 'mul';
  const { alpha, gamma, phi } = weights;
  const trendGain = alpha * weights.beta;
  let level = levels[0];
  let trend = trends[0];
  let squares = 0;
  for (let row = 0; row < series.length; row++) {
    const season = seasons[row];
    const carried = !damped ? trend : growing ? trend ** phi : phi * trend;
    const base = growing ? level * carried : level + carried;
    const value = series[row];
    const error = Number.isNaN(value) ? 0 : scaling ? value - base * season : value - season - base;
    const levelError = scaling ? error / season : error;
    trend = carried + trendGain * (growing ? levelError / level : levelError);
    level = base + alpha * levelError;
    seasons[row + period] = season + gamma * (scaling ? error / base : error);
    levels[row + 1] = level;
    trends[row + 1] = trend;
    errors[row] = error;
    squares += error * error;
  }
  // A negative growth rate has no forecast.
  return growing && trend < 0 ? NaN : squares;
}

export function differentiateMultiplicative(
  { series, errors, levels, trends, seasons }: Trace,
  form: Form,
  weights: Weights,
): Model {
  const { period, damped } = form;
  const growing = form.trend === 'mul';
  const scaling = form.seasonal === 'mul';
  const { alpha, beta, gamma, phi } = weights;
  const trendGain = alpha * beta;
  const bySeasons = new Float64Array(period);
  // prettier-ignore
  let byLevel = 0, byTrend = 0, byAlpha = 0, byTrendGain = 0, byGamma = 0, byPhi = 0;
  let phase = series.length % period;
  for (let row = series.length - 1; row >= 0; row--) {
    phase = (phase === 0 ? period : phase) - 1;
    const level = levels[row];
    const trend = trends[row];
    const season = seasons[row];
    const error = errors[row];
    const bySeason = bySeasons[phase];
    const carried = !damped ? trend : growing ? trend ** phi : phi * trend;
    const base = growing ? level * carried : level + carried;
    const levelError = scaling ? error / season : error;
    const trendError = growing ? levelError / level : levelError;
    const seasonError = scaling ? error / base : error;
    byAlpha += byLevel * levelError;
    byTrendGain += byTrend * trendError;
    byGamma += bySeason * seasonError;
    const throughTrend = byTrend * (growing ? trendGain / level : trendGain);
    const throughLevel = alpha * byLevel + throughTrend;
    const throughSeason = bySeason * (scaling ? gamma / base : gamma);
    const byError = Number.isNaN(series[row])
      ? 0
      : 2 * error + throughSeason + (scaling ? throughLevel / season : throughLevel);
    const byBase = byLevel - (scaling ? byError * season + throughSeason * seasonError : byError);
    bySeasons[phase] = bySeason - (scaling ? byError * base + (throughLevel * levelError) / season : byError);
    const byCarried = byTrend + (growing ? byBase * level : byBase);
    byLevel = growing ? byBase * carried - throughTrend * trendError : byBase;
    byTrend = !damped ? byCarried : byCarried * (growing ? (phi * carried) / trend : phi);
    if (damped) byPhi += byCarried * (growing ? carried * Math.log(trend) : trend);
  }
  return {
    weights: { alpha: byAlpha + beta * byTrendGain, beta: alpha * byTrendGain, gamma: byGamma, phi: byPhi },
    initial: { level: byLevel, trend: byTrend, season: bySeasons },
  };
}
