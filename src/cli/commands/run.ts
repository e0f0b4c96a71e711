import { statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename, dirname, resolve } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { AinodeError, messageOf, systemCodeOf } from '../../base/errors.js';
import { SILENT_LOG } from '../../base/log.js';
import { Engine } from '../../engine/engine.js';
import { withPlainKeys } from '../../engine/plan.js';
import { Parameters } from '../../model/parameters.js';
import { withModelManager } from '../../node/model-manager.js';
import { loadSetup } from '../../node/setup.js';
import type { NamedFrame } from '../../series/csv/read.js';
import { timeCellOf, writeCsv } from '../../series/csv/write.js';
import { type CsvFlags, readCsvInput } from '../csv-input.js';
import { withNamedModel } from '../run/model.js';
import { runTrial, type Trial, type TrialOptions } from '../run/trial.js';
import { interruption, parsePairs, remark } from '../terminal.js';

export interface RunOptions extends CsvFlags, TrialOptions {
  param?: string[];
  output?: string;
  plot?: string;
}

/** The node's limit is there for IoTDB, which gives up after a minute. Here the user decides when to. */
const REQUEST_MS = 7 * 86_400_000;

const cannotWrite = (file: string, reason: string): AinodeError =>
  new AinodeError('invalid_parameter', `Cannot write ${file}: ${reason}. Choose another file.`);

/** Before the work, and so that no result takes the place of its own input. */
function checkTargets(targets: string[], inputs: string[]): void {
  const identityOf = (path: string): string => {
    const stats = statSync(path, { throwIfNoEntry: false, bigint: true });
    return stats?.isFile() ? `${stats.dev} ${stats.ino}` : resolve(path);
  };
  const taken = new Set(inputs.map(identityOf));
  for (const file of targets) {
    if (!statSync(dirname(file), { throwIfNoEntry: false })?.isDirectory())
      throw cannotWrite(file, 'its folder does not exist');
    if (taken.has(identityOf(file))) throw cannotWrite(file, 'it is already the input or another output');
    taken.add(identityOf(file));
  }
}

async function save(file: string, content: Iterable<string>): Promise<void> {
  await writeFile(file, content).catch((error: unknown) =>
    Promise.reject(cannotWrite(file, messageOf(error))),
  );
  remark(`Wrote ${resolve(file)}`);
}

async function print(content: Iterable<string>): Promise<void> {
  // A reader such as `head` may have had enough.
  process.stdout.on('error', () => {});
  await pipeline(Readable.from(content), process.stdout, { end: false }).catch((error: unknown) => {
    if (systemCodeOf(error) !== 'EPIPE') throw cannotWrite('the output', messageOf(error));
  });
}

function describeInput(input: NamedFrame): string {
  const { names, times, columns, unit } = input;
  const listed = names.slice(0, 8).join(', ') + (names.length > 8 ? ` and ${names.length - 8} more` : '');
  const span = unit ? `, from ${timeCellOf(input, 0)} to ${timeCellOf(input, times.length - 1)}` : '';
  const missing = columns.reduce((sum, { nulls }) => sum + (nulls?.reduce((a, b) => a + b, 0) ?? 0), 0);
  return `Read ${times.length} rows of ${listed}${span}.${missing > 0 ? ` Missing values: ${missing}.` : ''}`;
}

/** Windows repeat their findings, of which each is given once. */
function describeFindings({ findings, input, model }: Trial): string[] {
  const lines = findings.map(
    ({ name, value, column }) => `${column === undefined ? '' : `${input.names[column]}: `}${name}: ${value}`,
  );
  return lines.length > 0 ? [...new Set(lines)] : [`${model.id} tells nothing of what it finds.`];
}

export async function run(name: string, files: string[], options: RunOptions): Promise<void> {
  const { output, plot } = options;
  checkTargets([output ?? [], plot ?? []].flat(), files);
  const given = withPlainKeys(
    Object.fromEntries(parsePairs('a parameter', 'predict_length=24', options.param)),
  );
  const configured = loadSetup();
  const setup = { ...configured, limits: { ...configured.limits, requestMs: REQUEST_MS } };
  const remarks: string[] = [];
  const note = (text: string): void => {
    remarks.push(text);
    remark(text);
  };

  const trial = await withModelManager(setup, SILENT_LOG, (manager) =>
    withNamedModel(new Parameters(given).text('run') ?? name, manager, async (model) => {
      delete given.run;
      const isNetwork = model.spec.task === 'transform';
      if (isNetwork && Object.keys(given).length > 0)
        throw new AinodeError(
          'invalid_parameter',
          `The network ${model.id} takes no parameters. Leave out -p.`,
        );
      if (options.timeZone && !isNetwork) given.time_zone ??= options.timeZone;
      const timeZone =
        options.timeZone ?? new Parameters({ ...model.preset?.parameters, ...given }).text('time_zone');
      const input = await readCsvInput(files, { ...options, timeZone }, setup.limits, note);
      note(describeInput(input));
      const engine = new Engine({ ...manager, limits: setup.limits, log: SILENT_LOG });
      return runTrial(engine, model, input, given, { ...options, note, signal: interruption('The run') });
    }),
  );
  if (options.explain) describeFindings(trial).forEach(note);
  await (output ? save(output, writeCsv(trial.result)) : print(writeCsv(trial.result)));
  if (!plot) return;
  const { pageOf } = await import('../run/page.js');
  await save(plot, [
    pageOf(trial, `${trial.model.id} on ${files.map((file) => basename(file)).join(', ')}`, remarks),
  ]);
}
