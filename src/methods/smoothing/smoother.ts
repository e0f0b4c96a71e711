import { differentiateAdditive, runAdditive } from './additive.js';
import { isMultiplicative, type Form, type Model, type Outcome, type States, type Trace } from './model.js';
import { differentiateMultiplicative, runMultiplicative } from './multiplicative.js';

/** Runs the Holt-Winters recursions over one series. A missing row moves the states on uncorrected. */
export class Smoother implements Trace {
  readonly errors: Float64Array;
  readonly levels: Float64Array;
  readonly trends: Float64Array;
  readonly seasons: Float64Array;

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
    const { form } = this;
    this.levels[0] = initial.level;
    this.trends[0] = initial.trend;
    this.seasons.set(initial.season);
    return isMultiplicative(form)
      ? runMultiplicative(this, form, weights)
      : runAdditive(this, form.period, weights);
  }

  outcome(model: Model): Outcome {
    const rows = this.series.length;
    return {
      squares: this.run(model),
      states: this.statesBefore(rows),
      beforeLast: this.statesBefore(rows - 1),
    };
  }

  /** The states of the last run before `row`, which may be one past the end. */
  statesBefore(row: number): States {
    const season = this.seasons.slice(row, row + this.form.period);
    return { level: this.levels[row], trend: this.trends[row], season };
  }

  /** The derivatives of the last run's sum by every number in its model, from one pass backwards. */
  differentiate({ weights }: Model): Model {
    const { form } = this;
    return isMultiplicative(form)
      ? differentiateMultiplicative(this, form, weights)
      : differentiateAdditive(this, form.period, weights);
  }
}
