import { existsSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Dataset } from '../../iotdb/client/dataset.js';
import { quoteLiteral } from '../../iotdb/client/sql-text.js';
import { AinodeError, toAinodeError } from '../../base/errors.js';
import { SILENT_LOG } from '../../base/log.js';
import { quoted } from '../../base/text.js';
import { withModelManager } from '../../node/model-manager.js';
import { loadSetup, type Setup } from '../../node/setup.js';
import { fillFolder } from '../../training/output-folder.js';
import { trainInProcess } from '../../training/service/process.js';
import { toDoubles } from '../../series/frame.js';
import type { SeriesChunk } from '../../series/source.js';
import type { CsvFlags } from '../csv-input.js';
import { ProgressBar } from '../progress-bar.js';
import { interruption, parsePairs, printable, remark } from '../terminal.js';
import {
  type Base,
  checkpointBase,
  checkRecipe,
  type Recipe,
  withBase,
} from '../../training/service/recipe.js';
import { summarise } from '../../training/service/summary.js';

export interface TrainOptions extends CsvFlags {
  output: string;
  from: string;
  param?: string[];
  force?: boolean;
}

function datasetOf(names: string[], options: TrainOptions): Dataset {
  const { start, end } = options;
  const forFiles = Object.keys(options).find(
    (key) => !['output', 'from', 'param', 'force', 'start', 'end'].includes(key),
  );
  if (forFiles) {
    const flag = `--${forFiles.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    throw new AinodeError(
      'invalid_parameter',
      `${flag} is for CSV files, and there is no file ${quoted(names[0])}. Check its name, or leave out ${flag}.`,
    );
  }
  const lookalike = names.find((name) => /\.csv$/i.test(name));
  if (lookalike) remark(`There is no file ${lookalike}, so it is looked for in IoTDB.`);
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

/** A table or a series may be called csv too, so such a name is a file only if there is one. */
const isFile = (name: string): boolean =>
  name === '-' || /^[\w.:~-]*[\\/]/.test(name) || (/\.(csv|tsv|txt)$/i.test(name) && existsSync(name));

/** Each numeric column of each file is a series. */
async function readSeries(
  files: string[],
  flags: CsvFlags,
  { limits }: Setup,
): Promise<Map<string, SeriesChunk>> {
  const { readCsvInput } = await import('../csv-input.js');
  const series = new Map<string, SeriesChunk>();
  for (const file of files) {
    const { times, names, columns } = await readCsvInput([file], flags, limits, remark);
    columns.forEach((column, index) => {
      const name = files.length > 1 ? `${names[index]} of ${file}` : names[index];
      series.set(series.has(name) ? `${name} (${series.size + 1})` : name, {
        times,
        values: toDoubles(column),
      });
    });
  }
  return series;
}

async function trainInto(folder: string, force: boolean, setup: Setup, recipe: Recipe): Promise<void> {
  const log = { ...SILENT_LOG, warn: console.error };
  await checkRecipe(recipe, setup.settings.ain_strict_parameters, log);
  const signal = interruption('The training');
  const bar = new ProgressBar(process.stderr);
  const report = await fillFolder(folder, force, (staging) => {
    bar.show({ stage: 'reading', fraction: 0 });
    return trainInProcess(setup, recipe, staging, { signal, onProgress: (at) => bar.show(at) });
  }).finally(() => bar.clear());

  const id = /^[a-z]\w{1,63}$/i.test(basename(folder)) ? basename(folder) : 'trained';
  const create = `create model ${id} using uri ${quoteLiteral(pathToFileURL(folder).href)}`;
  const sentences = summarise(report, recipe.base.id).map(printable);
  console.log([...sentences, `Wrote ${folder}. To use it:`, `  ${create}`].join('\n'));
}

export async function train(names: string[], options: TrainOptions): Promise<void> {
  const setup = loadSetup();
  const { from, output, force = false, param } = options;
  const given = Object.fromEntries(parsePairs('a hyperparameter', 'predict_length=24', param));
  const dataset = names.some(isFile) ? await readSeries(names, options, setup) : datasetOf(names, options);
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
