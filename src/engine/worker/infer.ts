import { formatNamed, loadMethod } from '../../catalog.js';
import { emptyFrameLike, writeRows } from '../../series/columns.js';
import { AinodeError } from '../../base/errors.js';
import { type Frame, sliceFrame } from '../../series/frame.js';
import { requireSignature } from '../../model/config.js';
import type { Finding } from '../../model/context.js';
import type { Model, SeriesModel } from '../../model/model.js';
import type { ModelSpec } from '../../model/spec.js';
import { countWindows, type Inference, type InferenceResult } from '../inference.js';
import { fitResult } from './fit-result.js';
import type { TaskContext } from './context.js';
import { runNetwork } from './network-model.js';
import { prepareSeriesModel } from './series-model.js';

/** Windows that a foundation model is handed at once, so that it can batch them. */
const WINDOWS_PER_BATCH = 16;

async function runWindows(
  inference: Inference,
  context: TaskContext,
  run: (window: Frame) => Promise<Frame>,
): Promise<Pick<InferenceResult, 'frame' | 'windows'>> {
  const { input, window } = inference;
  if (!window) return { frame: fitResult(await run(input), inference), windows: 1 };

  const windows = countWindows(input.times.length, window);
  const batch = inference.spec.pool === 'foundation' ? WINDOWS_PER_BATCH : 1;
  const runAt = (index: number): Promise<Frame> =>
    run(sliceFrame(input, index * window.step, index * window.step + window.size));
  let frame: Frame | undefined;
  for (let first = 0; first < windows; first += batch) {
    context.checkDeadline();
    const pending = Array.from({ length: Math.min(batch, windows - first) }, (_, offset) =>
      runAt(first + offset),
    );
    for (const [offset, raw] of (await Promise.all(pending)).entries()) {
      const result = fitResult(raw, inference);
      frame ??= emptyFrameLike(result, windows * result.times.length);
      writeRows(frame, (first + offset) * result.times.length, result);
    }
  }
  return { frame: frame ?? input, windows };
}

async function runSeriesModel(
  model: SeriesModel,
  inference: Inference,
  context: TaskContext,
): Promise<InferenceResult> {
  const findings: Finding[] = [];
  const { run, unknownParameters } = prepareSeriesModel(model, inference, {
    checkDeadline: context.checkDeadline,
    background: inference.background,
    report: inference.explain ? (finding) => void findings.push(finding) : undefined,
  });
  if (context.setup.strictParameters && unknownParameters.length > 0) {
    throw new AinodeError(
      'invalid_parameter',
      `Model ${inference.name}: ${unknownParameters.slice(0, 5).join(' ')} Correct it, or set ain_strict_parameters=false.`,
    );
  }
  return { ...(await runWindows(inference, context, run)), warnings: unknownParameters, findings };
}

/** Runs `work` with the model, which stays loaded afterwards until the budget lets it go. */
export async function withModel<Result>(
  { models, setup }: TaskContext,
  { files, method }: ModelSpec,
  work: (model: Model) => Promise<Result>,
): Promise<Result> {
  if (!files) return work(await loadMethod(method));
  return models.use(files.key, () => formatNamed(files.format).load(files, setup), work);
}

export const infer = (context: TaskContext, inference: Inference): Promise<InferenceResult> =>
  withModel(context, inference.spec, async (model) => {
    if (model.task !== 'transform') return runSeriesModel(model, inference, context);
    const signature = requireSignature(inference.spec.files?.signature);
    const run = (window: Frame): Promise<Frame> => runNetwork(model, signature, window, inference);
    return { ...(await runWindows(inference, context, run)), warnings: [], findings: [] };
  });
