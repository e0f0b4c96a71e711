import { setImmediate as nextTurn } from 'node:timers/promises';
import type { TInferenceResp, TSStatus, TWindowParams } from '../../../thrift/generated/common_types.js';
import type { TClassifyReq, TClassifyResp } from '../../../thrift/generated/line_2_0_8_types.js';
import { type Frame, sliceFrame } from '../../core/frame.js';
import type { JobResult } from '../../engine/job.js';
import type { CallContext } from '../services.js';
import { decodeTsBlockInTurns } from '../tsblock/decode.js';
import { encodeTsBlock } from '../tsblock/encode.js';
import { answer } from './answer.js';
import { type CovariateQueries, covariateReader } from './covariates.js';

/** IoTDB joins the blocks anyway, so past this count several windows share one. */
const MAX_BLOCKS = 20_000;
const TURN_MS = 5;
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

async function encodeWindows({ frame, windows }: JobResult): Promise<Buffer[]> {
  if (windows === 1) return [encodeTsBlock(frame)];
  const rowsPerBlock = (frame.times.length / windows) * Math.ceil(windows / MAX_BLOCKS);
  const blocks: Buffer[] = [];
  for (let row = 0, turnStart = performance.now(); row < frame.times.length; row += rowsPerBlock) {
    blocks.push(encodeTsBlock(sliceFrame(frame, row, row + rowsPerBlock)));
    if (performance.now() - turnStart > TURN_MS) turnStart = await nextTurn().then(() => performance.now());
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
  const newer = context.line === '2.0.8';
  return answer<{ inferenceResult: Buffer[] }>(context, 'other', { inferenceResult: [] }, async () => {
    const result = await context.engine.infer(
      {
        modelId,
        input: arrange(await decodeTsBlockInTurns(dataset, context.limits)),
        parameters: inferenceAttributes ?? {},
        window: windowParams
          ? { size: windowParams.windowInterval, step: windowParams.windowStep }
          : undefined,
        defaultHorizon: newer ? DEFAULT_HORIZON.newer : DEFAULT_HORIZON.older,
        takeLastRows: false,
        doublesOnly: newer,
      },
      context.signal,
    );
    return { inferenceResult: await encodeWindows(result) };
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
    return { classifyResult: [encodeTsBlock(frame)] };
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
      const { frame } = await context.engine.infer(
        {
          modelId,
          input,
          parameters: options ?? {},
          outputLength,
          defaultHorizon: outputLength,
          takeLastRows: true,
          doublesOnly: true,
          readCovariates: covariateReader(context, request, input, outputLength),
        },
        context.signal,
      );
      return { forecastResult: encodeTsBlock(frame) };
    },
  );
}
