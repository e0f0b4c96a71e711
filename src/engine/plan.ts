import type { Task } from '../core/catalog.js';
import { AinodeError } from '../core/errors.js';
import type { Frame } from '../core/frame.js';
import type { Limits } from '../core/limits.js';
import type { Covariates } from '../core/model.js';
import { parameterKey, Parameters } from '../core/parameters.js';
import { isNetwork } from '../core/runnable.js';
import type { ReadyModel } from '../models/ready-model.js';
import { countWindows, type Job, MAX_HORIZON, readHorizon, type Window } from './job.js';

export interface InferenceRequest {
  modelId: string;
  input: Frame;
  parameters: Record<string, string>;
  window?: Window;
  /** The length that forecast() or classify() asks for. */
  outputLength?: number;
  /** The horizon where neither the call nor the model has one. */
  defaultHorizon: number;
  /** Whether the call has no way to choose its rows. */
  takeLastRows: boolean;
  /** Whether IoTDB announces every result column as DOUBLE. */
  doublesOnly: boolean;
  /** Called only if the model uses covariates. */
  readCovariates?: () => Promise<Covariates>;
}

const PRETRAINED_HORIZON = 96;

const badInput = (message: string): AinodeError => new AinodeError('invalid_input', message);

export const withPlainKeys = (parameters: Record<string, string>): Record<string, string> =>
  Object.fromEntries(Object.entries(parameters).map(([key, value]) => [parameterKey(key), value]));

/** IoTDB fixes the result's columns by the model that the SQL names, so `run` must give the same ones. */
export function checkPair(host: ReadyModel, guest: ReadyModel, inputColumns: number): void {
  const labels = (task?: Task): boolean => task === 'label';
  const refuse = (problem: string, remedy: string): never => {
    throw new AinodeError(
      'invalid_parameter',
      `run=${guest.id} does not fit ${host.id}: ${problem}. ${remedy}`,
    );
  };
  const guestColumns = isNetwork(guest.runnable)
    ? guest.runnable.signature.outputShape[1]
    : (labels(guest.task) ? 1 : inputColumns) * (guest.preset?.outputs.length ?? 1);
  const hostColumns = labels(host.task) ? 1 : inputColumns;
  if (guest.task && labels(guest.task) !== labels(host.task)) {
    const [gives, older, newer] = labels(guest.task)
      ? ['one INT32 column of labels', '_Stray', 'stray']
      : ['DOUBLE columns', '_NaiveForecaster', 'naive_forecaster'];
    refuse(`it gives ${gives}`, `Call ${older} (${newer} from IoTDB 2.0.5) with run=${guest.id}.`);
  }
  const declared = isNetwork(guest.runnable) ? guest.runnable.signature.outputTypes : [];
  const fractional = declared.find((type) => type === 'FLOAT' || type === 'DOUBLE');
  if (fractional && labels(host.task)) {
    refuse(
      `it gives ${fractional}, which would be cut to whole labels`,
      `Call ${guest.id} by its own name, or _NaiveForecaster (naive_forecaster from IoTDB 2.0.5) with run=${guest.id}.`,
    );
  }
  if (guestColumns !== hostColumns) {
    refuse(`it gives ${guestColumns} columns, not ${hostColumns}`, `Call ${guest.id} by its own name.`);
  }
}

function checkInput({ input, window }: InferenceRequest): void {
  const [rows, columns] = [input.times.length, input.columns.length];
  if (rows === 0 || columns === 0) {
    throw badInput(`The input has the shape [${rows}, ${columns}]. Select at least one row and one column.`);
  }
  if (!window) return;
  if (window.size < 1 || window.step < 1) {
    throw badInput(`The size and step of count(${window.size}, ${window.step}) must be at least 1.`);
  }
  if (window.size > rows) {
    throw badInput(
      `A window has the shape [${window.size}, ${columns}], but the input has only [${rows}, ${columns}]. ` +
        'Select more rows, or use a smaller window.',
    );
  }
}

function horizonOf(
  request: InferenceRequest,
  model: ReadyModel,
  called: Parameters,
  preset: Parameters,
): number {
  const { outputLength } = request;
  const asked = readHorizon(called) ?? readHorizon(preset);
  if (model.task !== 'forecast') return 1;
  if (outputLength !== undefined && (outputLength < 1 || outputLength > MAX_HORIZON)) {
    throw new AinodeError(
      'invalid_parameter',
      `output_length must be from 1 to ${MAX_HORIZON}, but is ${outputLength}.`,
    );
  }
  const usual = model.runnable.format === 'builtin' ? request.defaultHorizon : PRETRAINED_HORIZON;
  return outputLength ?? asked ?? model.signature?.outputShape[0] ?? usual;
}

function checkResultSize(job: Job, task: Task | undefined, limits: Limits): void {
  const { input, window, runnable, outputs } = job;
  const windows = countWindows(input.times.length, window);
  const forecastRows = 'evaluate' in job.parameters ? 1 : job.horizon;
  const [rows, columns] = isNetwork(runnable)
    ? runnable.signature.outputShape
    : [
        task === 'forecast' ? forecastRows : (window?.size ?? input.times.length),
        (task === 'label' ? 1 : input.columns.length) * outputs.length,
      ];
  if (windows * rows * columns <= limits.resultValues) return;
  throw new AinodeError(
    'limit_exceeded',
    `The result would have ${windows} windows of ${rows} rows and ${columns} columns, and the limit is ` +
      `${limits.resultValues} values. Use a larger step or a shorter horizon, or raise ain_max_result_values.`,
  );
}

/** A back-test gives one row, so it cannot stand beside a forecast. */
function checkOutputs({ parameters, outputs }: Job): void {
  const tested = outputs.filter((extra) => 'evaluate' in parameters || 'evaluate' in extra);
  if (tested.length === 0 || tested.length === outputs.length) return;
  throw new AinodeError(
    'invalid_parameter',
    'Some outputs of the preset have evaluate and some do not. Give it to all of them, or to none.',
  );
}

function resultTypesOf(request: InferenceRequest, model: ReadyModel, host?: ReadyModel): Job['resultTypes'] {
  if (request.doublesOnly) return 'DOUBLE';
  if (host) return host.task === 'label' ? ['INT32'] : 'DOUBLE';
  return model.signature?.outputTypes;
}

/** The whole request as one job. `host` is the built-in whose `run` parameter named the model. */
export function planJob(
  request: InferenceRequest,
  model: ReadyModel,
  host: ReadyModel | undefined,
  limits: Limits,
): Job {
  checkInput(request);
  const called = isNetwork(model.runnable) ? {} : request.parameters;
  const preset = withPlainKeys(model.preset?.parameters ?? {});
  const job: Job = {
    name: model.id,
    runnable: model.runnable,
    input: request.input,
    origin: { row: 0, column: 0 },
    window: request.window,
    horizon: horizonOf(request, model, new Parameters(called), new Parameters(preset)),
    requiredRows: request.outputLength,
    takeLastRows: request.takeLastRows,
    parameters: { ...preset, ...called },
    outputs: model.preset?.outputs.map(withPlainKeys) ?? [{}],
    resultTypes: resultTypesOf(request, model, host),
  };
  checkOutputs(job);
  checkResultSize(job, model.task, limits);
  return job;
}
