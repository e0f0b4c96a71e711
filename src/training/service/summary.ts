import { significant } from '../../base/digits.js';
import type { HeldOutError, TrainingReport } from '../report.js';

const figure = (value: number): number => significant(value, 3);

const errors = ({ mse, mae }: HeldOutError): string => `MSE ${figure(mse)} and MAE ${figure(mae)}`;

/** The sentences on a training for the log, `ainode status` and `ainode train`. */
export function summarise(report: TrainingReport, baseId: string): string[] {
  const { error, baseError, heldOutWindows, trainingWindows, series, rows } = report;
  const comparison = baseError ? `, against ${errors(baseError)} of ${baseId},` : '';
  return [
    `Held-out ${errors(error)}${comparison} on ${heldOutWindows} windows.`,
    `Learnt ${report.predictLength} steps from ${report.inputLength} rows, on ${trainingWindows} windows ` +
      `of ${series} series; ${rows} rows were read.`,
    ...report.notes,
  ];
}
