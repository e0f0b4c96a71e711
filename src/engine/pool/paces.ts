import { countWindows, type Inference } from '../inference.js';
import { Pace } from './lanes.js';

/** Guesses for a kind of call that has not run yet. */
const MS_PER_VALUE = { quick: 0.01, isolated: 0.01, foundation: 0.1 };
const MAX_KINDS = 2000;
const MAX_KEY_LENGTH = 500;

/** Learns how long calls take. Those of one model and its parameters, on about as many values, are of one kind. */
export class Paces {
  private readonly byKind = new Map<string, Pace>();

  of({ name, spec, input, window, horizon, parameters, outputs }: Inference): Pace {
    const rows = input.times.length;
    const values = countWindows(rows, window) * ((window?.size ?? rows) + horizon) * input.columns.length;
    let kind = `${name} ${Math.round(Math.log2(values))} ${outputs.length}`;
    for (const key in parameters)
      if (kind.length < MAX_KEY_LENGTH) kind += ` ${key.slice(0, 40)}=${parameters[key].slice(0, 40)}`;
    let pace = this.byKind.get(kind);
    if (!pace) {
      if (this.byKind.size >= MAX_KINDS) this.byKind.clear();
      this.byKind.set(kind, (pace = new Pace(values * MS_PER_VALUE[spec.pool])));
    }
    return pace;
  }
}
