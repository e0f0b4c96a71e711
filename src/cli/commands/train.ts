import { basename, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Dataset, TimeRange } from '../../iotdb/client/dataset.js';
import { quoteLiteral } from '../../iotdb/client/sql-text.js';
import { AinodeError, toAinodeError } from '../../base/errors.js';
import { SILENT_LOG } from '../../base/log.js';
import { quoted } from '../../base/text.js';
import { withModelManager } from '../../node/model-manager.js';
import { loadSetup, type Setup } from '../../node/setup.js';
import { fillFolder } from '../../training/output-folder.js';
import { trainInProcess } from '../../training/service/process.js';
import { ProgressBar } from '../progress-bar.js';
import {
  type Base,
  checkpointBase,
  checkRecipe,
  type Recipe,
  withBase,
} from '../../training/service/recipe.js';
import { summarise } from '../../training/service/summary.js';

export interface TrainOptions extends TimeRange {
  output: string;
  from: string;
  param?: string[];
  force?: boolean;
}

function datasetOf(names: string[], { start, end }: TimeRange): Dataset {
  const paths = names.filter((name) => /^root(\.|$)/i.test(name));
  if (paths.length > 0 && paths.length < names.length) {
    throw new AinodeError(
      'invalid_input',
      'Give either paths, which start with root, or tables and queries. Put each in single quotes.',
    );
  }
  return {
    dialect: paths.length > 0 ? 'tree' : 'table',
    targets: names.map((name) => ({ name, start, end })),
  };
}

function parseParameter(text: string): [string, string] {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name) return [name, value];
  throw new AinodeError(
    'invalid_parameter',
    `Write a hyperparameter like predict_length=24, not ${quoted(text)}.`,
  );
}

async function trainInto(folder: string, force: boolean, setup: Setup, recipe: Recipe): Promise<void> {
  const log = { ...SILENT_LOG, warn: console.error };
  await checkRecipe(recipe, setup.settings.ain_strict_parameters, log);
  const abort = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(name, () => abort.abort(new AinodeError('cancelled', 'The training was cancelled.')));
  }
  const bar = new ProgressBar(process.stderr);
  const report = await fillFolder(folder, force, (staging) => {
    bar.show({ stage: 'reading', fraction: 0 });
    return trainInProcess(setup, recipe, staging, { signal: abort.signal, onProgress: (at) => bar.show(at) });
  }).finally(() => bar.clear());

  const id = /^[a-z]\w{1,63}$/i.test(basename(folder)) ? basename(folder) : 'trained';
  const create = `create model ${id} using uri ${quoteLiteral(pathToFileURL(folder).href)}`;
  // Series names are anybody's text, which must not steer the terminal.
  const sentences = summarise(report, recipe.base.id).map((text) => text.replace(/\p{Cc}+/gu, ' '));
  console.log([...sentences, `Wrote ${folder}. To use it:`, `  ${create}`].join('\n'));
}

export async function train(names: string[], options: TrainOptions): Promise<void> {
  const setup = loadSetup();
  const { from, output, force = false, param = [] } = options;
  const dataset = datasetOf(names, options);
  const given = Object.fromEntries(param.map(parseParameter));
  const run = (base: Base): Promise<void> => {
    const parameters = base.kind === 'linear' ? { run: 'linear', ...given } : given;
    return trainInto(resolve(output), force, setup, { base, parameters, dataset });
  };
  try {
    if (/[\\/]|^\./.test(from)) await run(await checkpointBase(from, resolve(from)));
    else await withModelManager(setup, SILENT_LOG, ({ registry }) => withBase(registry, from, run));
  } catch (cause) {
    const { code, message } = toAinodeError(cause);
    throw new AinodeError(code, setup.redact(message));
  }
}
