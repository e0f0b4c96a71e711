import { AinodeError } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import type { Context } from '../../model/context.js';
import type { Parameters } from '../../model/parameters.js';
import { doubleColumn, type Frame, toDoubles } from '../../series/frame.js';
import { TIME_UNITS } from '../../series/grid.js';
import { type GridOptions, SPACINGS } from '../../series/gridding/options.js';
import { markMissing, placeOnGrid, type Placement } from '../../series/placement.js';
import type { Covariates } from '../../series/series.js';
import { DURATION_SYNTAX, formatDuration, parseDuration } from '../../series/time/duration.js';
import { TimeZone } from '../../series/time/zone.js';
import type { Inference } from '../inference.js';

export interface Needs extends Pick<GridOptions, 'everyRow' | 'decidingRows'> {
  /** Their past has one value for each row of the window. */
  covariates?: Covariates;
  /** For a model that ignores the order of the rows, to which a grid would only add missing values. */
  orderless?: boolean;
}

const SPACING_WORDS: Record<Placement['spacing'], string> = {
  even: 'even',
  gaps: 'gaps: an absent row is a missing value',
  hold: 'hold: logged on change, so a value holds until the next row',
  schedule: 'a schedule: gaps that recur, such as nights or weekends, are no steps',
  rows: 'rows: each row is one step',
};

function readParsed<Value>(
  parameters: Parameters,
  name: string,
  wanted: string,
  parse: (text: string) => Value | undefined,
): Value | undefined {
  const text = parameters.text(name);
  const value = text === undefined ? undefined : parse(text);
  if (text === undefined || value !== undefined) return value;
  throw new AinodeError('invalid_parameter', `Parameter ${name} must be ${wanted}, but is ${quoted(text)}.`);
}

function readOptions(parameters: Parameters): GridOptions {
  const spacing = parameters.choice('spacing', SPACINGS);
  const step = readParsed(parameters, 'step', DURATION_SYNTAX, parseDuration);
  if (step && spacing === 'rows') {
    throw new AinodeError(
      'invalid_parameter',
      'spacing=rows ignores the times, so it takes no step. Leave out one.',
    );
  }
  return {
    spacing,
    step,
    unit: parameters.choice('time_unit', TIME_UNITS),
    zone: readParsed(parameters, 'time_zone', 'a zone such as Europe/Berlin or UTC+8', TimeZone.named),
    missing: parameters.number('missing'),
    season: parameters.season(),
  };
}

function describe(
  { series: { grid }, spacing, stepOfRow, cutSteps }: Placement,
  report: NonNullable<Context['report']>,
): void {
  if (grid.stepMs !== undefined) report({ name: 'step', value: formatDuration(grid.stepMs) });
  report({ name: 'spacing', value: SPACING_WORDS[spacing] });
  const leftOut = stepOfRow?.filter((step) => step < 0).length;
  if (leftOut)
    report({ name: 'rows left out', value: `${leftOut}, from before a long gap or between the steps` });
  if (cutSteps) report({ name: 'long gaps', value: `shortened by ${cutSteps} steps` });
}

/** The covariates' past goes on the grid as further columns, to which `missing` does not apply. */
function placeWithCovariates(window: Frame, { past, future }: Covariates, options: GridOptions): Placement {
  const own = window.columns.map((column) => markMissing(toDoubles(column), options.missing));
  const columns = [...own, ...past.values()].map(doubleColumn);
  const placement = placeOnGrid({ times: window.times, columns }, { ...options, missing: undefined });
  const { grid, targets } = placement.series;
  const placed = new Map([...past.keys()].map((name, index) => [name, targets[own.length + index]]));
  return {
    ...placement,
    series: { grid, targets: targets.slice(0, own.length), covariates: { past: placed, future } },
  };
}

/** Reads the parameters that say how rows become a series, and gives what puts a window on its grid. */
export function readGridding(
  parameters: Parameters,
  { timeUnit }: Inference,
  { report }: Context,
): (window: Frame, needs?: Needs) => Placement {
  const read = readOptions(parameters);
  return (window, { covariates, orderless, everyRow, decidingRows } = {}) => {
    const spacing = read.spacing ?? (orderless && !read.step ? 'rows' : 'auto');
    const options = { ...read, spacing, unit: read.unit ?? timeUnit, everyRow, decidingRows };
    const placement = covariates
      ? placeWithCovariates(window, covariates, options)
      : placeOnGrid(window, options);
    if (report) describe(placement, report);
    return placement;
  };
}
