import { HOUR, runModel, START } from '../../support/run-model.js';

const OUTPUTS = [{}, { output: 'score' }, { output: 'reason' }];

/** All three outputs of anomaly_detector, by default on quarter-hours. */
export async function detect(columns: ArrayLike<number>[], parameters = {}, times?: number[]) {
  times ??= Array.from(columns[0], (_, row) => START + (row * HOUR) / 4);
  const [labels, scores, reasons] = (
    await runModel('anomaly_detector', columns, parameters, { times, outputs: OUTPUTS })
  ).columns;
  return { labels, scores, reasons, flagged: [...labels.keys()].filter((row) => labels[row]) };
}
