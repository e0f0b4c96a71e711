import { AinodeError } from '../../base/errors.js';
import { MAX_HORIZON } from '../../engine/inference.js';
import { type Column, type Frame, sliceFrame } from '../../series/frame.js';
import { formatDuration } from '../../series/time/duration.js';
import { usualStep } from '../accuracy.js';
import type { Batch } from '../batch.js';
import type { Member } from '../fleet/fleet.js';
import { frameOf, hasValue, type Rows, rowRange, rowsBefore } from '../fleet/rows.js';
import type { Job } from '../job.js';
import { numbered, type Output, silentFields, tooFewRows } from './task.js';

/** The columns of each output. An output is absent if its field has no history. */
export interface Prediction {
  times: BigInt64Array;
  outputs: (Column[] | undefined)[];
}

export interface Forecaster {
  outputs: Output[];
  /** Whether the first column of an output predicts its field, so that it has an error. */
  scored: boolean;
  /** The first `known` rows are the history. Of the rest, only the covariates may be used. */
  predict(rows: Rows, known: number, member: Member, batch: Batch): Promise<Prediction>;
}

/** `q10` for 0.1, and `q2_5` for 0.025. */
export const quantileName = (quantile: number): string =>
  `q${String(Number((100 * quantile).toFixed(10))).replace('.', '_')}`;

/** The whole steps in the horizon. A tenth is forgiven, for months, clock changes and rows that come a little late. */
const stepsIn = (horizon: bigint, step: bigint): number =>
  Math.max(1, Math.floor(Number(horizon) / Number(step) + 0.1));

/** Cuts a forecast that skips nights or weekends, and so reaches too far. */
function within(frame: Frame, horizon: bigint, step: bigint): Frame {
  const rows = Math.max(1, rowsBefore(frame.times, frame.times[0] + horizon - step / 2n));
  return rows < frame.times.length ? sliceFrame(frame, 0, rows) : frame;
}

/** The history, and then the covariates' future with the targets blanked. */
function inputOf(rows: Rows, known: number, columns: number[], targets: number): Frame {
  const frame = frameOf({ times: rows.times, values: columns.map((column) => rows.values[column]) });
  for (const { values } of frame.columns.slice(0, targets)) (values as Float64Array).fill(NaN, known);
  return frame;
}

/** For a model that reads a series over time. `extras` has the further parameters of each of `names`. */
export function seriesForecaster(job: Job, names: string[], extras: Record<string, string>[]): Forecaster {
  const fields = [...Array(Math.max(1, job.fields.length)).keys()];
  const covariates = job.covariates.map((_, index) => fields.length + index);

  const predict: Forecaster['predict'] = async (all, known, member, batch) => {
    const { clock, infer } = batch.run;
    const present = fields.filter((field) => hasValue(all.values[field].subarray(0, known)));
    const horizon = job.horizonMs === undefined ? undefined : clock.ticks(job.horizonMs);
    const guess = job.step ? clock.ticks(job.step.ms) : usualStep(all.times.subarray(0, known));
    if (!guess)
      throw new AinodeError(
        'invalid_input',
        'It has only one row in its history. Wait for more, or lengthen history.',
      );
    const reach = all.times[known - 1] + (horizon ?? 0n) + guess;
    const rows = rowRange(all, 0, covariates.length > 0 ? rowsBefore(all.times, reach) : known);

    const forecast = (steps?: number): Promise<Frame> =>
      infer({
        input: inputOf(rows, known, [...present, ...covariates], present.length),
        outputs: extras,
        parameters: {
          ...(steps && { predict_length: String(steps) }),
          ...(covariates.length > 0 && {
            covariates: String(covariates.length),
            future_rows: String(rows.times.length - known),
          }),
        },
      });
    const forecastOver = async (horizon: bigint): Promise<Frame> => {
      // The engine chooses the step. Its forecast shows whether the guess at it was right.
      const first = await forecast(Math.min(MAX_HORIZON, stepsIn(horizon, guess)));
      const step = job.step ? guess : (usualStep(first.times) ?? guess);
      const steps = stepsIn(horizon, step);
      if (steps > MAX_HORIZON) {
        throw new AinodeError(
          'limit_exceeded',
          `Its horizon has ${steps} steps of ${formatDuration(Number(step) / Number(clock.ticks(1)))}, and the limit is ${MAX_HORIZON}. Set a longer step, or a shorter horizon.`,
        );
      }
      return within(steps > first.times.length ? await forecast(steps) : first, horizon, step);
    };

    const { times, columns } = await (horizon ? forecastOver(horizon) : forecast());
    const silent = fields.filter((field) => !present.includes(field));
    if (silent.length > 0)
      batch.fail(member, silentFields(silent.map((field) => member.source.columns[field])));
    const outputs = fields.map((field) => {
      const start = present.indexOf(field) * names.length;
      return start < 0 ? undefined : columns.slice(start, start + names.length);
    });
    return { times, outputs };
  };
  return { outputs: fields.map((field) => ({ names, field })), scored: true, predict };
}

/** For a user's network, which takes a fixed number of the last rows as they are. */
export function networkForecaster(job: Job, inputRows: number, outputColumns: number): Forecaster {
  const predict: Forecaster['predict'] = async (rows, known, _, { run }) => {
    if (known < inputRows) throw tooFewRows(known, inputRows);
    const whole = await run.infer({
      input: frameOf(rowRange(rows, known - inputRows, known)),
      parameters: {},
    });
    const step = usualStep(whole.times);
    const { times, columns } =
      job.horizonMs && step ? within(whole, run.clock.ticks(job.horizonMs), step) : whole;
    return { times, outputs: [columns] };
  };
  return {
    outputs: [{ names: numbered(outputColumns) }],
    scored: outputColumns === Math.max(1, job.fields.length),
    predict,
  };
}
