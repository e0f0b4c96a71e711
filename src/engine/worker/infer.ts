import { loadBuiltin } from '../../builtin/index.js';
import { emptyFrameLike, writeRows } from '../../core/columns.js';
import { AinodeError } from '../../core/errors.js';
import { type Frame, sliceFrame } from '../../core/frame.js';
import { isNetwork } from '../../core/runnable.js';
import { countWindows, type Job, type JobResult } from '../job.js';
import { castColumn } from './cast.js';
import type { TaskContext } from './context.js';
import { loadNetwork, loadPretrained } from './loaded-models.js';
import { runNetwork } from './network-model.js';
import { prepareSeriesModel, type SeriesModel } from './series-model.js';

/** Windows that a foundation model is handed at once, so that it can batch them. */
const WINDOWS_PER_BATCH = 16;

function fitResult(frame: Frame, { name, requiredRows, resultTypes, runnable }: Job): Frame {
  const rows = frame.times.length;
  if (requiredRows !== undefined && rows !== requiredRows) {
    if (isNetwork(runnable) && requiredRows > 0 && rows > requiredRows)
      frame = sliceFrame(frame, 0, requiredRows);
    else {
      throw new AinodeError(
        'invalid_input',
        `Model ${name} gives ${rows} rows here, but the call asks for ${requiredRows}. Set output_length to ${rows}.`,
      );
    }
  }
  const columns = frame.columns.map((column, index) =>
    castColumn(column, resultTypes === 'DOUBLE' ? resultTypes : (resultTypes?.[index] ?? column.type)),
  );
  return { times: frame.times, columns };
}

async function runWindows(
  job: Job,
  context: TaskContext,
  run: (window: Frame) => Promise<Frame>,
): Promise<Omit<JobResult, 'warnings'>> {
  const { input, window } = job;
  if (!window) return { frame: fitResult(await run(input), job), windows: 1 };

  const windows = countWindows(input.times.length, window);
  const batch = job.runnable.format === 'foundation' ? WINDOWS_PER_BATCH : 1;
  const runAt = (index: number): Promise<Frame> =>
    run(sliceFrame(input, index * window.step, index * window.step + window.size));
  let frame: Frame | undefined;
  for (let first = 0; first < windows; first += batch) {
    context.checkDeadline();
    const pending = Array.from({ length: Math.min(batch, windows - first) }, (_, offset) =>
      runAt(first + offset),
    );
    for (const [offset, raw] of (await Promise.all(pending)).entries()) {
      const result = fitResult(raw, job);
      frame ??= emptyFrameLike(result, windows * result.times.length);
      writeRows(frame, (first + offset) * result.times.length, result);
    }
  }
  return { frame: frame ?? input, windows };
}

async function runSeriesModel(model: SeriesModel, job: Job, context: TaskContext): Promise<JobResult> {
  const { run, unknownParameters } = prepareSeriesModel(model, job, context.checkDeadline);
  if (context.setup.strictParameters && unknownParameters.length > 0) {
    throw new AinodeError(
      'invalid_parameter',
      `Model ${job.name}: ${unknownParameters.slice(0, 5).join(' ')} Correct it, or set ain_strict_parameters=false.`,
    );
  }
  return { ...(await runWindows(job, context, run)), warnings: unknownParameters };
}

export async function infer(context: TaskContext, job: Job): Promise<JobResult> {
  const { runnable } = job;
  const { models, setup } = context;
  if (runnable.format === 'builtin') return runSeriesModel(await loadBuiltin(runnable.id), job, context);
  if (!isNetwork(runnable)) {
    return models.use(
      runnable.key,
      () => loadPretrained(runnable, setup),
      (model) => runSeriesModel(model, job, context),
    );
  }
  return models.use(
    runnable.key,
    () => loadNetwork(runnable, setup),
    async (network) => ({
      ...(await runWindows(job, context, (window) => runNetwork(network, runnable.signature, window, job))),
      warnings: [],
    }),
  );
}
