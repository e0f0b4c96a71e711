import type { Form, Model, States } from './model.js';

/** Runs the Holt-Winters recursions over one series. A missing row moves the states on uncorrected. */
export class Smoother {
  /** The one-step errors of the last run, 0 for a missing row. */
  readonly errors: Float64Array;
  // The states before each row, and after the last.
  private readonly levels: Float64Array;
  private readonly trends: Float64Array;
  private readonly seasons: Float64Array;

  constructor(
    readonly series: Float64Array,
    readonly form: Form,
  ) {
    this.errors = new Float64Array(series.length);
    this.levels = new Float64Array(series.length + 1);
    this.trends = new Float64Array(series.length + 1);
    this.seasons = new Float64Array(series.length + form.period);
  }

  /** Returns the sum of squared errors. */
  run({ weights, initial }: Model): number {
    const { series, errors, levels, trends, seasons } = this;
    const { period, damped } = this.form;
    const growing = this.form.trend === 'mul';
    const scaling = this.form.seasonal === 'mul';
    const { alpha, gamma, phi } = weights;
    const trendGain = alpha * weights.beta;
    // The plus lets the compiler keep both as raw doubles through the loop.
    let level = +initial.level;
    let trend = +initial.trend;
    let squares = 0;
    seasons.set(initial.season);
    for (let row = 0; row < series.length; row++) {
      levels[row] = level;
      trends[row] = trend;
      const season = seasons[row];
      const carried = !damped ? trend : growing ? trend ** phi : phi * trend;
      const base = growing ? level * carried : level + carried;
      const value = series[row];
      const error = Number.isNaN(value) ? 0 : scaling ? value - base * season : value - season - base;
      const levelError = scaling ? error / season : error;
      trend = carried + trendGain * (growing ? levelError / level : levelError);
      level = base + alpha * levelError;
      seasons[row + period] = season + gamma * (scaling ? error / base : error);
      errors[row] = error;
      squares += error * error;
    }
    levels[series.length] = level;
    trends[series.length] = trend;
    return squares;
  }

  /** The states of the last run before `row`, which may be one past the end. */
  statesBefore(row: number): States {
    const season = this.seasons.slice(row, row + this.form.period);
    return { level: this.levels[row], trend: this.trends[row], season };
  }

  /** The derivatives of the last run's sum by every number in its model, from one pass backwards. */
  differentiate({ weights }: Model): Model {
    const { series, errors, levels, trends, seasons } = this;
    const { period, damped } = this.form;
    const growing = this.form.trend === 'mul';
    const scaling = this.form.seasonal === 'mul';
    const { alpha, beta, gamma, phi } = weights;
    const trendGain = alpha * beta;
    const bySeasons = new Float64Array(period);
    let byLevel = 0;
    let byTrend = 0;
    let byAlpha = 0;
    let byTrendGain = 0;
    let byGamma = 0;
    let byPhi = 0;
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
      bySeasons[phase] =
        bySeason - (scaling ? byError * base + (throughLevel * levelError) / season : byError);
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
}
