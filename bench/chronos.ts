// The published Chronos-2 on the sensor tasks, through a node, beside Amazon's pipeline and the other forecasters.
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { median } from '../src/numeric/statistics.js';
import { doubleColumn } from '../src/series/frame.js';
import { createFrom } from '../test/node/support.js';
import { type Overrides, TestNode } from '../test/support/node.js';
import { CHRONOS_FOLDER, PUBLISHED_MODELS, pullChronos } from '../test/support/published.js';
import { printTable } from './support/measure.js';
import { askPeer } from './support/peer.js';
import { type Answer, LEVELS, scoresOf, sensorTasks, summaryOf, windowsOf } from './support/sensors.js';

const refusal = pullChronos();
if (refusal) throw new Error(refusal);
const tasks = sensorTasks().map((task) => ({ task, windows: windowsOf(task) }));
const all = tasks.flatMap(({ task, windows }) =>
  windows.map((window) => ({ ...window, season: task.season })),
);

function rowOf(model: string, answers: (Answer & { milliseconds: number })[], megabytes: number) {
  const left = [...answers];
  const results = tasks.map(({ task, windows }) => ({
    task,
    scores: scoresOf(windows, left.splice(0, windows.length), task.season),
  }));
  const { MASE, WQL } = summaryOf(results);
  return {
    model,
    MASE: MASE.toFixed(4),
    WQL: WQL.toFixed(4),
    ms: median(answers.map(({ milliseconds }) => milliseconds)),
    MB: megabytes,
  };
}

async function measure(label: string, model: string, settings: Overrides = {}, toldSeason = false) {
  const node = await TestNode.start({ ain_models_dir: PUBLISHED_MODELS, ...settings });
  try {
    // A preset gives all the quantiles from one run.
    const outputs = JSON.stringify([{}, ...LEVELS.map((quantile) => ({ quantile }))]);
    await createFrom(node, 'bands', { 'config.yaml': `preset: { model: ${model}, outputs: ${outputs} }` });
    await node.client.infer('naive_forecaster', [[1]]);
    const answers = [];
    for (const { times, history, future, season } of [all[0], ...all]) {
      const input = {
        times: BigInt64Array.from(times.slice(0, history.length), BigInt),
        columns: [doubleColumn(history)],
      };
      const start = performance.now();
      const [point, ...quantiles] = await node.client.infer('bands', input, {
        predict_length: future.length,
        ...(toldSeason && { sp: season }),
      });
      answers.push({ point, quantiles, milliseconds: performance.now() - start });
    }
    await sleep(3000);
    return rowOf(label, answers.slice(1), node.residentBytes / 2 ** 20);
  } finally {
    await node.client.drop('bands');
    await node.dispose();
  }
}

const peer = await askPeer<{
  version: string;
  megabytes: number;
  answers: { quantiles: number[][][]; milliseconds: number }[];
}>('chronos2.py', {
  folder: CHRONOS_FOLDER,
  threads: availableParallelism(),
  levels: LEVELS,
  cases: all.map(({ history, future }) => ({ targets: [[...history]], horizon: future.length })),
});
printTable(
  'The sensor tasks: errors as shares of the seasonal naive forecast’s, the median call, and resident memory',
  [
    rowOf(
      peer.version,
      peer.answers.map(({ quantiles: [quantiles], milliseconds }) => ({
        point: quantiles[1],
        quantiles,
        milliseconds,
      })),
      peer.megabytes,
    ),
    await measure('chronos2', 'chronos2'),
    await measure('chronos2, int8', 'chronos2', { ain_foundation_precision: 'int8' }),
    await measure('auto_forecaster', 'auto_forecaster'),
    await measure('naive_forecaster', 'naive_forecaster', {}, true),
  ],
);
