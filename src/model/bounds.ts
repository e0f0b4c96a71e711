import { AinodeError } from '../base/errors.js';
import { quoted } from '../base/text.js';
import type { Parameters } from './parameters.js';

/** What the user says the values cannot cross. `none` is an infinite bound, and an absent one is left to the model. */
export interface Bounds {
  lower?: number;
  upper?: number;
}

function readBound(parameters: Parameters, name: string, none: number): number | undefined {
  const text = parameters.text(name);
  if (text?.toLowerCase() === 'none') return none;
  try {
    return parameters.number(name);
  } catch {
    throw new AinodeError(
      'invalid_parameter',
      `Parameter ${name} must be a number or none, but is ${quoted(text ?? '')}.`,
    );
  }
}

export function readBounds(parameters: Parameters): Bounds {
  const lower = readBound(parameters, 'lower', -Infinity);
  const upper = readBound(parameters, 'upper', Infinity);
  if ((lower ?? -Infinity) <= (upper ?? Infinity)) return { lower, upper };
  throw new AinodeError('invalid_parameter', `lower=${lower} is above upper=${upper}. Swap them.`);
}

export const within = (value: number, { lower = -Infinity, upper = Infinity }: Bounds): number =>
  Math.max(lower, Math.min(upper, value));
