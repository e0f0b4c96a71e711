import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { dump, load } from 'js-yaml';
import type { Dataset } from '../../iotdb/client/dataset.js';
import { AinodeError } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { settlesWithin } from '../../base/waiting.js';
import { CONFIG_YAML } from '../../model/format.js';
import type { TrainingReport } from '../report.js';
import type { TrainingRequest } from '../../iotdb/server/services.js';
import type { Lifecycle } from '../../registry/lifecycle.js';
import type { Registry } from '../../registry/registry.js';
import { trainInProcess, type TrainingSetup } from './process.js';
import { checkRecipe, withBase } from './recipe.js';
import { Slots } from './slots.js';
import { summarise } from './summary.js';

const WORKERS_PER_TRAINING = 4;
const ANNOUNCING_MS = 10_000;

const datasetOf = ({ dbType, targets }: TrainingRequest): Dataset => ({
  dialect: /table/i.test(dbType) ? 'table' : 'tree',
  targets: targets.map(({ name, timeRange }) => ({
    name,
    start: timeRange?.[0].toString(),
    end: timeRange?.[1].toString(),
  })),
});

/** Before 2.0.8, IoTDB tells its clients that a trained model gives one FLOAT column. */
async function declareOneFloatColumn(folder: string, report: TrainingReport): Promise<void> {
  const file = join(folder, CONFIG_YAML);
  const configs = { input_shape: [report.inputLength, 1], output_shape: [report.predictLength, 1] };
  await writeFile(file, dump({ ...(load(await readFile(file, 'utf8')) as object), configs }));
}

/** Serves the training calls of IoTDB. */
export class TrainingService {
  private readonly slots: Slots;

  /** `onChange` hears when a training has begun or ended. */
  constructor(
    private readonly setup: TrainingSetup,
    private readonly manager: { registry: Registry; lifecycle: Lifecycle },
    private readonly log: Log,
    private readonly onChange: () => Promise<void> | void,
  ) {
    this.slots = new Slots(Math.ceil(setup.settings.ain_workers / WORKERS_PER_TRAINING));
  }

  /** Settles when the model is TRAINING. */
  async start(request: TrainingRequest): Promise<void> {
    const { setup, log, slots, onChange } = this;
    const { registry, lifecycle } = this.manager;
    const { modelId, parameters } = request;
    const dataset = datasetOf(request);
    const baseId = await withBase(registry, request.baseModelId, async (base) => {
      await checkRecipe({ base, parameters, dataset }, setup.settings.ain_strict_parameters, log);
      return base.id;
    });
    if (slots.waiting > 0 && slots.waiting >= setup.limits.queue) {
      throw new AinodeError(
        'limit_exceeded',
        `${slots.waiting} trainings are waiting already. Try again later, or raise ain_max_queue.`,
      );
    }
    const trainer = async (folder: string, signal: AbortSignal): Promise<string> => {
      const report = await slots.run(signal, () =>
        withBase(registry, baseId, (base) =>
          trainInProcess(setup, { base, parameters, dataset }, folder, { signal }),
        ),
      );
      await declareOneFloatColumn(folder, report);
      return summarise(report, baseId).join(' ');
    };
    const { finished } = await lifecycle.train(modelId, baseId, trainer);
    void finished.then(onChange, onChange);
    // The statement returns once the ConfigNode has heard, so that the next one finds the model.
    await settlesWithin(Promise.resolve(onChange()), ANNOUNCING_MS);
  }
}
