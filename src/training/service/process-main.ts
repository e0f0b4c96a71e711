import '../../base/no-telemetry.js';
import { dirname } from 'node:path';
import { withTrainingData } from '../../iotdb/client/training-data.js';
import { toAinodeError } from '../../base/errors.js';
import { Parameters } from '../../model/parameters.js';
import { heldData, type TrainingData } from '../../series/source.js';
import type { TrainingReport } from '../report.js';
import type { TrainingNews, TrainingOrder } from './process.js';
import { configureBase } from './recipe.js';

// The process that `trainInProcess` starts. It takes one order, and ends with it or with its parent.

const end = (): void => void process.kill(process.pid, 'SIGKILL');

const tell = (news: TrainingNews, then = (): void => {}): void => void process.send?.(news, then);

async function train(order: TrainingOrder): Promise<TrainingReport> {
  const { login, dataset, limits, device, outputFolder } = order;
  const parameters = new Parameters(order.parameters);
  const base = await configureBase(order.base, parameters);
  const learn = async (data: TrainingData): Promise<TrainingReport> =>
    (await import('../index.js')).trainModel({
      base,
      parameters,
      data,
      outputFolder,
      limits,
      session: { device, threads: 1 },
      onProgress: (progress) => tell({ progress }),
    });
  if (dataset instanceof Map) return learn(heldData(dataset));
  return withTrainingData(
    { login, dataset, maxSeries: limits.columns, scratchFolder: dirname(outputFolder) },
    learn,
  );
}

if (!process.connected) end();
process.on('disconnect', end);
process.once('message', (order: TrainingOrder) =>
  train(order).then(
    (report) => tell({ report }, end),
    (error: unknown) => {
      const { code, message } = toAinodeError(error);
      tell({ failure: { code, message } }, end);
    },
  ),
);
