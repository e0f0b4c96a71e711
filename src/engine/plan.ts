import { AinodeError } from '../base/errors.js';
import type { Frame } from '../series/frame.js';
import type { Limits } from '../base/limits.js';
import type { TimeUnit } from '../series/grid.js';
import type { Covariates } from '../series/series.js';
import { parameterKey, Parameters } from '../model/parameters.js';
import type { ReadyModel } from '../registry/ready-model.js';
import { pairedTypes } from './run-parameter.js';
import type { Claim } from './admission/admission.js';
import {
  countWindows,
  type Inference,
  type Input,
  MAX_HORIZON,
  readHorizon,
  resultShapeOf,
  type Window,
} from './inference.js';

export interface InferenceRequest<Given extends Input = Frame> {
  modelId: string;
  input: Given;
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
  /** Further parameters for each output of an input column, in place of a preset's: `[{}, { quantile: '0.9' }]`. */
  outputs?: Record<string, string>[];
  /** The unit of the input's times, where the caller knows it. */
  timeUnit?: TimeUnit;
  /** Whether the result is to say what was found in the data. */
  explain?: boolean;
  /** Whether it gives way to calls that a user waits for. */
  background?: boolean;
  /** The memory of the message that the request came in. It becomes that of the work, and the caller releases it. */
  claim?: Claim;
  /** Throws if the caller cannot use this model's results. It gets the model that `run` names, if any. */
  checkModel?: (model: ReadyModel) => void;
}

const PRETRAINED_HORIZON = 96;

const badInput = (message: string): AinodeError => new AinodeError('invalid_input', message);

export const withPlainKeys = (parameters: Record<string, string>): Record<string, string> =>
  Object.fromEntries(Object.entries(parameters).map(([key, value]) => [parameterKey(key), value]));

function checkInput({ input, window }: InferenceRequest<Input>): void {
  const rows = input.times.length;
  const columns = input.columns.length;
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
  request: InferenceRequest<Input>,
  model: ReadyModel,
  called: Parameters,
  preset: Parameters,
): number {
  const { outputLength } = request;
  const asked = readHorizon(called) ?? readHorizon(preset);
  if (model.spec.task !== 'forecast') return 1;
  if (outputLength !== undefined && (outputLength < 1 || outputLength > MAX_HORIZON)) {
    throw new AinodeError(
      'invalid_parameter',
      `output_length must be from 1 to ${MAX_HORIZON}, but is ${outputLength}.`,
    );
  }
  const usual = model.spec.files ? PRETRAINED_HORIZON : request.defaultHorizon;
  return outputLength ?? asked ?? model.signature?.outputShape[0] ?? usual;
}

function checkResultSize(inference: Inference<Input>, limits: Limits): void {
  const windows = countWindows(inference.input.times.length, inference.window);
  const [rows, columns] = resultShapeOf(inference);
  if (windows * rows * columns <= limits.resultValues) return;
  throw new AinodeError(
    'limit_exceeded',
    `The result would have ${windows} windows of ${rows} rows and ${columns} columns, and the limit is ` +
      `${limits.resultValues} values. Use a larger step or a shorter horizon, or raise ain_max_result_values.`,
  );
}

/** A back-test gives one row, so it cannot stand beside a forecast. */
function checkOutputs({ parameters, outputs }: Inference<Input>): void {
  const tested = outputs.filter((extra) => 'evaluate' in parameters || 'evaluate' in extra);
  if (tested.length === 0 || tested.length === outputs.length) return;
  throw new AinodeError(
    'invalid_parameter',
    'Some outputs of the preset have evaluate and some do not. Give it to all of them, or to none.',
  );
}

function resultTypesOf(
  request: InferenceRequest<Input>,
  model: ReadyModel,
  named?: ReadyModel,
): Inference['resultTypes'] {
  if (named) return pairedTypes(named, model, request);
  if (request.doublesOnly) return 'DOUBLE';
  return model.signature?.outputTypes;
}

/** The whole request as one part. `named` is the built-in whose `run` parameter named the model. */
export function planInference<Given extends Input>(
  request: InferenceRequest<Given>,
  model: ReadyModel,
  named: ReadyModel | undefined,
  limits: Limits,
): Inference<Given> {
  request.checkModel?.(model);
  checkInput(request);
  const called = model.spec.task === 'transform' ? {} : request.parameters;
  const preset = withPlainKeys(model.preset?.parameters ?? {});
  const inference: Inference<Given> = {
    name: model.id,
    spec: model.spec,
    input: request.input,
    origin: { row: 0, column: 0 },
    window: request.window,
    horizon: horizonOf(request, model, new Parameters(called), new Parameters(preset)),
    requiredRows: request.outputLength,
    takeLastRows: request.takeLastRows,
    parameters: { ...preset, ...called },
    outputs: (request.outputs ?? model.preset?.outputs)?.map(withPlainKeys) ?? [{}],
    timeUnit: request.timeUnit,
    explain: request.explain,
    background: request.background,
    resultTypes: resultTypesOf(request, model, named),
  };
  checkOutputs(inference);
  checkResultSize(inference, limits);
  return inference;
}
