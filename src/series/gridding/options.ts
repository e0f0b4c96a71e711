import type { TimeUnit } from '../grid.js';
import type { Duration } from '../time/duration.js';
import type { TimeZone } from '../time/zone.js';

/**
 * What an absent row means. `gaps`: its value is unknown. `hold`: the value before it still holds. `rows`: nothing,
 * since each row is one step. `auto` decides from the data, and leaves out gaps that recur.
 */
export const SPACINGS = ['auto', 'gaps', 'hold', 'rows'] as const;

export interface GridOptions {
  spacing?: (typeof SPACINGS)[number];
  step?: Duration;
  unit?: TimeUnit;
  zone?: TimeZone;
  /** The value that stands for a missing one. */
  missing?: number;
  /** The length of a season, in steps, as the user gave it. */
  season?: number;
  /** Whether each row needs an answer of its own, so that none may be left out. */
  everyRow?: boolean;
  /** Only this many of the oldest rows decide the grid, and no later row changes the step of an earlier one. */
  decidingRows?: number;
}
