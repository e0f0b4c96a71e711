import type { Bounds } from '../../model/bounds.js';
import type { Grid } from '../../series/grid.js';
import type { Holidays } from '../../series/time/holidays.js';
import type { TimeZone } from '../../series/time/zone.js';
import type { Driver } from './drivers.js';

/** All that the forecaster knows of a series beside its values. */
export interface Setting {
  grid: Grid;
  /** The season that the user named. */
  hint?: number;
  bounds: Bounds;
  zone?: TimeZone;
  holidays?: Holidays;
  drivers: Driver[];
  report?(name: string, value: string): void;
}
