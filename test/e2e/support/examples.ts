import { MANUAL } from '../../../scripts/demo/examples.js';
import { protocol } from './cluster.js';

// From 2.0.8 call inference takes one column. The tree dialect's forecast() takes several, and gives one.

/** A statement for each result column of a network, side by side. */
export function eachColumn(id: string, series: string, rest: string, [rows, count]: number[]) {
  const calls = Array.from(
    { length: count },
    (_, at) =>
      `forecast(${series}, 'MODEL_ID'='${id}', 'OUTPUT_LENGTH'='${rows}', 'MODEL_OPTIONS'='result_column=${at + 1}')`,
  );
  return `select ${calls.join()} from ${rest}`;
}

export const DLINEAR =
  protocol === '2.0.8'
    ? eachColumn('dlinear', 's0,s1,s2,s3,s4,s5,s6', 'root.eg.etth where time < 2024-01-05', [48, 7])
    : MANUAL.dlinear;

/** A user's network that finds the surge on the pump's third day. */
export const SURGE = {
  create: "create model anomaly_example using uri 'file://./models/anomaly_example'",
  ...(protocol === '2.0.8'
    ? {
        call: eachColumn('anomaly_example', 's0,s1', 'root.eg.pump where time < 2024-01-04', [1, 1]),
        labels: [[1]],
      }
    : { call: MANUAL.windows, labels: [[0, 0, 1, 0]] }),
};
