import { FOUNDATION_MODELS, loadMethod } from '../../catalog.js';
import { architectureOf } from '../../formats/checkpoint/architecture.js';
import { checkDataset, type Dataset } from '../../iotdb/client/dataset.js';
import { AinodeError } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { Parameters } from '../../model/parameters.js';
import { readConfig } from '../../formats/checkpoint/files.js';
import type { ReadyModel } from '../../registry/ready-model.js';
import type { Registry } from '../../registry/registry.js';
import type { SeriesChunk } from '../../series/source.js';
import { readHyperparameters } from '../hyperparameters.js';
import type { TrainingBase } from '../index.js';

export type Base = { kind: 'linear'; id: string } | { kind: 'timer_xl'; id: string; folder: string };

/** What to train, from what and on what. */
export interface Recipe {
  base: Base;
  parameters: Record<string, string>;
  /** What to read from IoTDB, or the series of files, by name. */
  dataset: Dataset | Map<string, SeriesChunk>;
}

const WHAT_WORKS =
  'Start from timer_xl or a Timer-XL checkpoint of your own, or from a statistical forecaster such as ' +
  'naive_forecaster with the hyperparameter run=linear.';

const untrainable = (id: string): AinodeError =>
  new AinodeError('unsupported', `Model ${id} cannot be trained. ${WHAT_WORKS}`);

export async function checkpointBase(id: string, folder: string): Promise<Base> {
  if ((await architectureOf(await readConfig(folder), FOUNDATION_MODELS)).id !== 'timer_xl')
    throw untrainable(id);
  return { kind: 'timer_xl', id, folder };
}

async function baseOf({ id, spec: { task, pool, files }, preset }: ReadyModel): Promise<Base> {
  if (preset || task !== 'forecast') throw untrainable(id);
  if (!files) return { kind: 'linear', id };
  if (pool !== 'foundation') throw untrainable(id);
  return checkpointBase(id, files.folder);
}

/** Runs `work` with a model of this node as the base. Dropping that model waits for it. */
export function withBase<Result>(
  registry: Registry,
  id: string,
  work: (base: Base) => Promise<Result>,
): Promise<Result> {
  // Waiting for the weights of these would not help, so their state is not the reason to give.
  const published = registry.weights.get(id.toLowerCase())?.entry.id;
  if (published && published !== 'timer_xl') return Promise.reject(untrainable(published));
  return registry.use(id, async (model) => work(await baseOf(model)));
}

/** A statistical base reads its own parameters from among the hyperparameters. */
export async function configureBase(base: Base, parameters: Parameters): Promise<TrainingBase> {
  if (base.kind === 'timer_xl') return base;
  const builtin = await loadMethod(base.id);
  if (builtin.task !== 'forecast') throw untrainable(base.id);
  return { kind: 'linear', baseline: builtin.configure(parameters) };
}

/** Refuses all that can be refused without reading the data. */
export async function checkRecipe(recipe: Recipe, strictParameters: boolean, log: Log): Promise<void> {
  const { base, dataset } = recipe;
  const parameters = new Parameters(recipe.parameters);
  const linear = parameters.choice('run', ['linear']) !== undefined;
  if (linear !== (base.kind === 'linear')) {
    const problem = linear ? 'does not go with run=linear' : 'has no weights to tune';
    throw new AinodeError('invalid_parameter', `Model ${base.id} ${problem}. ${WHAT_WORKS}`);
  }
  readHyperparameters(base.kind, parameters);
  await configureBase(base, parameters);
  const unknown = parameters.unknown().slice(0, 5);
  if (strictParameters && unknown.length > 0) throw new AinodeError('invalid_parameter', unknown.join(' '));
  for (const warning of unknown) log.warn(`${warning} It is ignored.`);
  if (!(dataset instanceof Map)) checkDataset(dataset);
}
