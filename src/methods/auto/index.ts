import { counted, significant } from '../../base/digits.js';
import { readBounds } from '../../model/bounds.js';
import type { Parameters } from '../../model/parameters.js';
import { eachTarget, type Fit, type Fitted, type UnivariateModel } from '../../model/univariate.js';
import type { Covariates } from '../../series/series.js';
import { type Holidays, parseHolidays } from '../../series/time/holidays.js';
import { readRunningTotal, type RunningTotal } from '../../signal/running-total.js';
import { requireRows, trimMissing } from '../../signal/values.js';
import { meanError, type Tested } from './core.js';
import type { Driver } from './drivers.js';
import { fitLevels } from './levels.js';
import type { Setting } from './setting.js';
import { accumulate, findResets, unwound } from './totals.js';

/** Each with its known future. Beside one that has a future, those without could only cut it short. */
function driversOf(covariates: Covariates | undefined): Driver[] {
  const drivers = [...(covariates?.past ?? [])].map(([name, past]) => {
    const future = covariates?.future.get(name) ?? new Float64Array(0);
    const known =
      future.length - trimMissing(future).trailing - (future.every(Number.isNaN) ? future.length : 0);
    const values = new Float64Array(past.length + known);
    values.set(past);
    values.set(future.subarray(0, known), past.length);
    return { name, values, known };
  });
  return drivers.some(({ known }) => known) ? drivers.filter(({ known }) => known) : drivers;
}

function fitTotal(total: RunningTotal, setting: Setting): Tested {
  const { grid, report } = setting;
  const resets = findResets(total, grid);
  report?.(
    'running total',
    `it never falls${resets ? `, but ${resets.rule}` : ''}; the other findings are about its rises`,
  );
  const steps = grid.length - trimMissing(total.readings).trailing;
  const untilLast = { ...setting, grid: { ...grid, length: steps }, bounds: { lower: 0, upper: Infinity } };
  const ofRises = fitLevels(total.rises.subarray(0, steps), {
    ...untilLast,
    report: report && ((name, value) => name.endsWith('bound') || report(name, value)),
  });
  let ofSum: Fitted | undefined;
  const fitSum = (): Fitted =>
    fitLevels(unwound(total).subarray(0, steps), {
      ...untilLast,
      holidays: undefined,
      drivers: [],
      report: undefined,
    });
  return { ...accumulate(total, resets, ofRises, () => (ofSum ??= fitSum())), trials: ofRises.trials };
}

function configureFit(parameters: Parameters): (holidays?: Holidays) => Fit {
  const hint = parameters.integer('sp', { min: 1 });
  const bounds = readBounds(parameters);
  return (holidays) => (series, grid, surroundings) => {
    requireRows(series, 1, 'The automatic forecaster');
    const { report: tell, covariates, horizon = 1 } = surroundings ?? {};
    const report = tell && ((name: string, value: string) => tell({ name, value }));
    const zone = grid.zone ?? holidays?.zone;
    const setting = { grid, hint, bounds, zone, holidays, drivers: driversOf(covariates), report };
    const total = bounds.lower === -Infinity ? undefined : readRunningTotal(series);
    const fitted = total ? fitTotal(total, setting) : fitLevels(series, setting);
    report?.(
      'back-test error',
      `${significant(meanError(fitted.trials(horizon)), 3)} on average, up to ${counted(horizon, 'step')} ahead`,
    );
    return fitted;
  };
}

export const autoForecaster: UnivariateModel = {
  task: 'forecast',
  configureFit: (parameters) => configureFit(parameters)(),
  configure(parameters) {
    const fitWith = configureFit(parameters);
    const text = parameters.text('holidays');
    const loadHolidays = text === undefined ? undefined : parseHolidays(text);
    return async (series, request) => eachTarget(fitWith(await loadHolidays?.()))(series, request);
  },
};
