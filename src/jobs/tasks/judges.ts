import type { Shape } from '../../model/config.js';
import { describeReason, readReason } from '../../model/reasons.js';
import { pickRows } from '../../series/columns.js';
import { type Frame, sliceFrame, toDoubles } from '../../series/frame.js';
import type { Moment } from '../alerts/finding.js';
import type { Batch } from '../batch.js';
import type { Member } from '../fleet/fleet.js';
import { frameOf, hasValue, type Rows, rowRange } from '../fleet/rows.js';
import { normalPart } from './episodes.js';
import { numbered, silentFields } from './task.js';

/** The rows up to the newest that is to be judged. */
export interface Case {
  member: Member;
  rows: Rows;
  /** The rows from this one on want a verdict. */
  first: number;
  /** The flags of the rows before the period that `first` lies in. */
  earlierFlags: Uint8Array;
}

export interface Verdicts {
  /** For the last rows of the case. */
  frame: Frame;
  /** What is known of a flagged row of `frame`, beside its time. */
  explain?(row: number): Partial<Moment>;
}

/** A model that answers for each row. */
export interface Judge {
  names: string[];
  /** The place among `names` of the column that is 1 for a finding. */
  flag?: number;
  /** How many rows must lie before one that is judged. */
  warmUp: number;
  /** May stop short of the last row, and is then asked again. */
  judge(open: Case, batch: Batch): Promise<Verdicts>;
}

const LEAST_NORMAL_ROWS = 32;
/** A young series' normal rows double up to this number, without waiting for the next period. */
const ENOUGH_NORMAL_ROWS = 512;
/** Bounds the values that the windows of one call have together. */
const MOST_WINDOW_VALUES = 2 ** 20;

export function anomalyJudge(quietRows: number): Judge {
  const judge: Judge['judge'] = async ({ member, rows, first, earlierFlags }, batch) => {
    const doubled = 2 ** Math.floor(Math.log2(first));
    const young = earlierFlags.length < ENOUGH_NORMAL_ROWS && earlierFlags.length < doubled;
    const grows = earlierFlags.length < ENOUGH_NORMAL_ROWS && doubled < ENOUGH_NORMAL_ROWS;
    const last = grows ? Math.min(rows.times.length, 2 * doubled) : rows.times.length;
    const normal = young
      ? { rows: Math.min(doubled, ENOUGH_NORMAL_ROWS), leftOut: [] }
      : normalPart(earlierFlags, quietRows);
    const columns = [...rows.values.keys()];
    const present = columns.filter((column) => hasValue(rows.values[column].subarray(0, normal.rows)));
    const input = frameOf({
      times: rows.times.subarray(0, last),
      values: present.map((column) => rows.values[column].subarray(0, last)),
    });
    for (const { values } of input.columns) for (const row of normal.leftOut) values[row] = NaN;
    const whole = await batch.run.infer({
      input,
      parameters: { normal_rows: String(normal.rows) },
      outputs: [{ output: 'score' }, { output: 'label' }, { output: 'reason' }],
    });
    const silent = columns.filter((column) => !present.includes(column));
    if (silent.length > 0)
      batch.fail(member, silentFields(silent.map((column) => member.source.columns[column])));
    const {
      times,
      columns: [scores, labels, reasons],
    } = sliceFrame(whole, first, last);
    const frame: Frame = {
      times,
      columns: [
        { type: 'DOUBLE', values: toDoubles(scores) },
        { type: 'INT32', values: Int32Array.from(toDoubles(labels)) },
      ],
    };
    const explain = (row: number): Partial<Moment> => {
      const reason = Number(reasons.values[row]);
      const value = rows.values[present[readReason(reason)?.column ?? 0]][first + row];
      const names = present.map((column) => member.source.columns[column]);
      return {
        score: Number(scores.values[row]),
        reason: describeReason(reason, names) || undefined,
        ...(!Number.isNaN(value) && { value }),
      };
    };
    return { frame, explain };
  };
  return { names: ['score', 'anomaly'], flag: 1, warmUp: LEAST_NORMAL_ROWS, judge };
}

/** For a model that labels all rows at once. Only the new rows' labels are kept. */
export function labelJudge(columns: number, flagsFindings: boolean): Judge {
  const judge: Judge['judge'] = async ({ rows, first }, { run }) => ({
    frame: sliceFrame(await run.infer({ input: frameOf(rows), parameters: {} }), first, rows.times.length),
  });
  return { names: numbered(columns), flag: flagsFindings ? 0 : undefined, warmUp: 0, judge };
}

/** Each row gets the answer of the window that ends with it, so that no later row has a say. */
export function networkJudge([size]: Shape, [, columns]: Shape, flagsFindings: boolean): Judge {
  const judge: Judge['judge'] = async ({ rows, first }, { run }) => {
    const count = Math.min(rows.times.length - first, Math.ceil(MOST_WINDOW_VALUES / size / columns));
    const input = frameOf(rowRange(rows, first + 1 - size, first + count));
    const whole = await run.infer({ input, parameters: {}, window: { size, step: 1 } });
    const lastRows = Int32Array.from({ length: count }, (_, window) => (window + 1) * size - 1);
    const times = rows.times.slice(first, first + count);
    return { frame: { times, columns: whole.columns.map((column) => pickRows(column, lastRows)) } };
  };
  return { names: numbered(columns), flag: flagsFindings ? 0 : undefined, warmUp: size - 1, judge };
}
