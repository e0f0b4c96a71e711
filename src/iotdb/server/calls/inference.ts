import type { TInferenceResp, TSStatus, TWindowParams } from '../../../../thrift/generated/common_types.js';
import type { TClassifyReq, TClassifyResp } from '../../../../thrift/generated/protocol_2_0_8_types.js';
import type { PendingFrame } from '../../../series/pending-frame.js';
import type { CallContext } from '../services.js';
import { answer } from './answer.js';
import { inferBlocks, inputOf } from './blocks.js';
import { type CovariateQueries, covariateReader } from './covariates.js';
import { inferFor, statementOfForecast } from './statement.js';

const DEFAULT_HORIZON = { older: 1, newer: 96 };

export interface InferenceFields {
  modelId: string;
  dataset: Buffer;
  windowParams?: TWindowParams;
  inferenceAttributes?: Record<string, string>;
}

export interface ForecastFields extends CovariateQueries {
  modelId: string;
  inputData: Buffer;
  outputLength: number;
  options?: Record<string, string>;
}

export function inference(
  context: CallContext,
  request: InferenceFields,
  arrange = (frame: PendingFrame): PendingFrame => frame,
): Promise<TInferenceResp> {
  const { modelId, dataset, windowParams, inferenceAttributes } = request;
  // From 2.0.8 the DataNode tells the SQL client that every result is DOUBLE.
  const newer = context.protocol === '2.0.8';
  return answer<{ inferenceResult: Buffer[] }>(context, 'other', { inferenceResult: [] }, async () => {
    const inferenceResult = await inferFor('call inference', context, {
      modelId,
      input: arrange(inputOf(context, dataset)),
      parameters: inferenceAttributes ?? {},
      window: windowParams ? { size: windowParams.windowInterval, step: windowParams.windowStep } : undefined,
      defaultHorizon: newer ? DEFAULT_HORIZON.newer : DEFAULT_HORIZON.older,
      takeLastRows: false,
      doublesOnly: newer,
    });
    return { inferenceResult };
  });
}

/** The DataNode takes any number of rows here, so a network may give one class for its whole input. */
export function classify(
  context: CallContext,
  { modelId, inputData, options }: TClassifyReq,
): Promise<TClassifyResp> {
  return answer<{ classifyResult: Buffer[] }>(context, 'other', { classifyResult: [] }, async () => {
    const classifyResult = await inferBlocks(context, {
      modelId,
      input: inputOf(context, inputData),
      parameters: options ?? {},
      defaultHorizon: 1,
      takeLastRows: true,
      doublesOnly: true,
    });
    return { classifyResult };
  });
}

/** Up to 2.0.10 this serves classify() too, as a forecast as long as its input. */
export function forecast(
  context: CallContext,
  request: ForecastFields,
): Promise<{ status: TSStatus; forecastResult: Buffer }> {
  const { modelId, inputData, outputLength, options } = request;
  return answer<{ forecastResult: Buffer }>(
    context,
    'other',
    { forecastResult: Buffer.alloc(0) },
    async () => {
      const input = inputOf(context, inputData);
      const statement = statementOfForecast(context, request, input.times.length);
      const [forecastResult] = await inferFor(statement, context, {
        modelId,
        input,
        parameters: options ?? {},
        outputLength,
        defaultHorizon: outputLength,
        takeLastRows: true,
        doublesOnly: true,
        readCovariates: covariateReader(context, request, input, outputLength),
      });
      return { forecastResult };
    },
  );
}
