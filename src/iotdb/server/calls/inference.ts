import type { TInferenceResp, TSStatus, TWindowParams } from '../../../../thrift/generated/common_types.js';
import type { TClassifyReq, TClassifyResp } from '../../../../thrift/generated/protocol_2_0_8_types.js';
import { type Frame, sliceFrame } from '../../../series/frame.js';
import { inTurns } from '../../../base/turns.js';
import type { InferenceResult } from '../../../engine/inference.js';
import type { CallContext } from '../services.js';
import { decodeTsBlockInTurns } from '../../wire/tsblock/decode.js';
import { encoding } from '../../wire/tsblock/encode.js';
import { answer } from './answer.js';
import { type CovariateQueries, covariateReader } from './covariates.js';
import { inferFor, statementOfForecast } from './statement.js';

/** IoTDB joins the blocks anyway, so past this count several windows share one. */
const MAX_BLOCKS = 20_000;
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

function* encodingWindows({ frame, windows }: InferenceResult): Generator<void, Buffer[]> {
  if (windows === 1) return [yield* encoding(frame)];
  const rowsPerBlock = (frame.times.length / windows) * Math.ceil(windows / MAX_BLOCKS);
  const blocks: Buffer[] = [];
  for (let row = 0; row < frame.times.length; row += rowsPerBlock) {
    blocks.push(yield* encoding(sliceFrame(frame, row, row + rowsPerBlock)));
    yield;
  }
  return blocks;
}

export function inference(
  context: CallContext,
  request: InferenceFields,
  arrange = (frame: Frame): Frame => frame,
): Promise<TInferenceResp> {
  const { modelId, dataset, windowParams, inferenceAttributes } = request;
  // From 2.0.8 the DataNode tells the SQL client that every result is DOUBLE.
  const newer = context.protocol === '2.0.8';
  return answer<{ inferenceResult: Buffer[] }>(context, 'other', { inferenceResult: [] }, async () => {
    const result = await inferFor('call inference', context, {
      modelId,
      input: arrange(await decodeTsBlockInTurns(dataset, context.limits)),
      parameters: inferenceAttributes ?? {},
      window: windowParams ? { size: windowParams.windowInterval, step: windowParams.windowStep } : undefined,
      defaultHorizon: newer ? DEFAULT_HORIZON.newer : DEFAULT_HORIZON.older,
      takeLastRows: false,
      doublesOnly: newer,
    });
    return { inferenceResult: await inTurns(encodingWindows(result)) };
  });
}

/** The DataNode takes any number of rows here, so a network may give one class for its whole input. */
export function classify(
  context: CallContext,
  { modelId, inputData, options }: TClassifyReq,
): Promise<TClassifyResp> {
  return answer<{ classifyResult: Buffer[] }>(context, 'other', { classifyResult: [] }, async () => {
    const { frame } = await context.engine.infer(
      {
        modelId,
        input: await decodeTsBlockInTurns(inputData, context.limits),
        parameters: options ?? {},
        defaultHorizon: 1,
        takeLastRows: true,
        doublesOnly: true,
      },
      context.signal,
    );
    return { classifyResult: [await inTurns(encoding(frame))] };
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
      const input = await decodeTsBlockInTurns(inputData, context.limits);
      const statement = statementOfForecast(context, request, input.times.length);
      const { frame } = await inferFor(statement, context, {
        modelId,
        input,
        parameters: options ?? {},
        outputLength,
        defaultHorizon: outputLength,
        takeLastRows: true,
        doublesOnly: true,
        readCovariates: covariateReader(context, request, input, outputLength),
      });
      return { forecastResult: await inTurns(encoding(frame)) };
    },
  );
}
