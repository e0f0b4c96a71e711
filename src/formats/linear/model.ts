import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { z } from 'zod/v3';
import { DEFAULT_LIMITS, type Limits } from '../../base/limits.js';
import { interpolateMissing } from '../../signal/gaps/interpolate.js';
import {
  type Forecast,
  forecastAfter,
  type ForecastModel,
  type ForecastRequest,
} from '../../model/forecast.js';
import type { Loaded } from '../../model/model.js';
import type { Series } from '../../series/series.js';
import { parseConfig, type RawConfig, readConfig, WEIGHTS_FILE } from '../checkpoint/files.js';
import { SafetensorsFile, sizeOf, type StoredTensor, storedTensor } from '../checkpoint/safetensors.js';
import { refuseCovariates, requireFinite, requireRows, scaleOf } from '../checkpoint/series.js';
import { dot, rowOf } from '../../numeric/linear-algebra.js';
import { quantileOfSorted } from '../../numeric/statistics.js';
import { LINEAR_ARCHITECTURE, LINEAR_MODEL_TYPE, LONGEST_WINDOW_PART } from './config.js';

/** The stored quantiles of the errors are those at the levels 0.001, 0.002, … 0.999. */
export const ERROR_LEVELS = 999;

const NAME = 'This linear model';
const FORMAT_VERSION = 1;
const PRODUCTS_PER_TURN = 2 ** 24;

const length = z.number().int().min(1).max(LONGEST_WINDOW_PART);
const configSchema = z.object({
  format_version: z
    .unknown()
    .refine(
      (version) => version === FORMAT_VERSION,
      `must be ${FORMAT_VERSION}; a later one needs a later AINode`,
    ),
  input_length: length,
  predict_length: length,
});

export interface LinearMap {
  inputLength: number;
  predictLength: number;
  /** [predictLength, inputLength], for an input less its mean. */
  weight: Float64Array;
}

/** An error is the standard deviation of the input × its step's scale × a draw from the quantiles. */
export interface ErrorModel {
  stepScales: Float64Array;
  quantiles: Float64Array;
}

/** Forecasts from exactly `inputLength` values, going on from its own forecasts past `predictLength`. */
export function applyLinear(map: LinearMap, input: Float64Array, horizon: number): Float64Array {
  const { inputLength, predictLength, weight } = map;
  const series = new Float64Array(inputLength + horizon);
  series.set(input);
  for (let start = 0; start < horizon; start += predictLength) {
    const window = series.subarray(start, start + inputLength);
    const { centre } = scaleOf(window);
    const centred = window.map((value) => value - centre);
    for (let step = 0; step < Math.min(predictLength, horizon - start); step++) {
      series[inputLength + start + step] = centre + dot(centred, rowOf(weight, step, inputLength));
    }
  }
  return series.slice(inputLength);
}

function shiftToQuantile(
  forecast: Float64Array,
  input: Float64Array,
  errors: ErrorModel,
  level: number,
): void {
  const { stepScales, quantiles } = errors;
  const position = Math.min(1, Math.max(0, (level * (ERROR_LEVELS + 1) - 1) / (ERROR_LEVELS - 1)));
  const unit = scaleOf(input).deviation * quantileOfSorted(quantiles, position);
  const steps = stepScales.length;
  for (let step = 0; step < forecast.length; step++) {
    // Each earlier round adds the variance of its last step.
    const inherited = Math.sqrt(Math.floor(step / steps)) * stepScales[steps - 1];
    forecast[step] += unit * Math.hypot(stepScales[step % steps], inherited);
  }
}

async function forecast(
  map: LinearMap,
  errors: ErrorModel,
  series: Series,
  request: ForecastRequest,
): Promise<Forecast[]> {
  const { targets: columns } = series;
  const { horizon, statistics } = request;
  refuseCovariates(NAME, series);
  requireRows(NAME, columns, map.inputLength);
  const columnsPerTurn = Math.ceil(PRODUCTS_PER_TURN / (horizon * map.inputLength));
  const forecasts: Forecast[] = [];
  for (const column of columns) {
    request.checkDeadline();
    const input = interpolateMissing(column).subarray(-map.inputLength);
    const values = applyLinear(map, input, horizon);
    const curves = statistics.map((statistic) => {
      const curve = values.slice();
      if (statistic !== 'point') shiftToQuantile(curve, input, errors, statistic);
      return requireFinite(NAME, curve);
    });
    if (forecasts.push(forecastAfter(column, curves)) % columnsPerTurn === 0) await nextTurn();
  }
  return forecasts;
}

export function storeLinearModel(
  map: LinearMap,
  errors: ErrorModel,
): { config: RawConfig; tensors: StoredTensor[] } {
  return {
    config: {
      architectures: [LINEAR_ARCHITECTURE],
      model_type: LINEAR_MODEL_TYPE,
      format_version: FORMAT_VERSION,
      input_length: map.inputLength,
      predict_length: map.predictLength,
    },
    tensors: [
      storedTensor('weight', [map.predictLength, map.inputLength], map.weight),
      storedTensor('error.step_scales', [map.predictLength], errors.stepScales),
      storedTensor('error.quantiles', [ERROR_LEVELS], errors.quantiles),
    ],
  };
}

export async function loadLinearModel(
  folder: string,
  limits: Limits = DEFAULT_LIMITS,
): Promise<ForecastModel & Loaded> {
  const config = parseConfig(configSchema, await readConfig(folder));
  const { input_length: inputLength, predict_length: predictLength } = config;
  return SafetensorsFile.with(join(folder, WEIGHTS_FILE), limits, async (file) => {
    let memoryBytes = 0;
    const read = async (name: string, ...dims: number[]): Promise<Float64Array> => {
      const values = new Float64Array(sizeOf(dims));
      await file.readInto(name, dims, values);
      memoryBytes += values.byteLength;
      return values;
    };
    const map = { inputLength, predictLength, weight: await read('weight', predictLength, inputLength) };
    const errors = {
      stepScales: await read('error.step_scales', predictLength),
      quantiles: await read('error.quantiles', ERROR_LEVELS),
    };
    return {
      task: 'forecast',
      memoryBytes,
      configure: () => (series, request) => forecast(map, errors, series, request),
      release: async () => {},
    };
  });
}
