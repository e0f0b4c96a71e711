import type { Model, Trace, Weights } from './model.js';

// The recursions with nothing multiplicative. They are several times faster than the general ones.

export function runAdditive(
  { series, errors, levels, trends, seasons }: Trace,
  period: number,
  { alpha, beta, gamma, phi }: Weights,
): number {
  const trendGain = alpha * beta;
  let level = levels[0];
  let trend = trends[0];
  let squares = 0;
  for (let row = 0; row < series.length; row++) {
    const season = seasons[row];
    const carried = phi * trend;
    const base = level + carried;
    let error = series[row] - season - base;
    if (Number.isNaN(series[row])) error = 0;
    levels[row + 1] = level = base + alpha * error;
    trends[row + 1] = trend = carried + trendGain * error;
    seasons[row + period] = season + gamma * error;
    errors[row] = error;
    squares += error * error;
  }
  return squares;
}

export function differentiateAdditive(
  { series, errors, trends }: Trace,
  period: number,
  { alpha, beta, gamma, phi }: Weights,
): Model {
  const trendGain = alpha * beta;
  const bySeasons = new Float64Array(period);
  // prettier-ignore
  let byLevel = 0, byTrend = 0, byAlpha = 0, byTrendGain = 0, byGamma = 0, byPhi = 0;
  let phase = series.length % period;
  for (let row = series.length - 1; row >= 0; row--) {
    phase = (phase === 0 ? period : phase) - 1;
    if (!Number.isNaN(series[row])) {
      const error = errors[row];
      const bySeason = bySeasons[phase];
      byAlpha += byLevel * error;
      byTrendGain += byTrend * error;
      byGamma += bySeason * error;
      const byError = 2 * error + gamma * bySeason + (alpha * byLevel + trendGain * byTrend);
      bySeasons[phase] = bySeason - byError;
      byLevel -= byError;
    }
    const byCarried = byTrend + byLevel;
    byPhi += byCarried * trends[row];
    byTrend = phi * byCarried;
  }
  return {
    weights: { alpha: byAlpha + beta * byTrendGain, beta: alpha * byTrendGain, gamma: byGamma, phi: byPhi },
    initial: { level: byLevel, trend: byTrend, season: bySeasons },
  };
}
