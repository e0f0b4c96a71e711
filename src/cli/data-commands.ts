import { type Command, Option } from 'commander';
import { DATE_ORDERS, TIME_COUNTS } from '../series/csv/options.js';
import type { RunOptions } from './commands/run.js';
import type { TrainOptions } from './commands/train.js';

const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];

const withRange = (command: Command): Command =>
  command
    .option('--start <time>', 'the first time to read, as 2024-01-31, 2024-01-31T08:00:00 or a timestamp')
    .option('--end <time>', 'the first time not to read');

const withCsvOptions = (command: Command): Command =>
  command
    .optionsGroup('Reading a CSV file (what is not given is found in the file):')
    .option('-c, --columns <names>', 'the columns to read, in this order, by name or position', repeated)
    .option('--where <column=text>', 'read only these rows, such as device=line1; may be repeated', repeated)
    .option('--time <column>', 'the column of the times, or none')
    .addOption(
      new Option(
        '--time-format <format>',
        'the order of day, month and year, or what a number counts',
      ).choices([...DATE_ORDERS, ...TIME_COUNTS]),
    )
    .option('--time-zone <zone>', 'the clock of the times, such as Europe/Berlin or UTC+8')
    .addOption(new Option('--decimal <mark>', 'the decimal mark').choices(['point', 'comma']))
    .option('--missing <text>', 'a text that stands for a missing value; may be repeated', repeated)
    .option('--separator <character>', 'the character between the cells, or tab')
    .option('--header <line>', 'the line of the column names, or 0 if there is none')
    .option('--encoding <name>', 'such as gbk or windows-1251');

/** The commands that read data. */
export function defineDataCommands(program: Command): void {
  const run = program
    .command('run')
    .description('run a model on a CSV file, with no cluster, and give the result as CSV')
    .argument('<model>', 'a built-in or stored model, such as auto_forecaster, or a model folder')
    .argument('<file...>', 'a CSV file, the parts of one export, or - for standard input')
    .option('-p, --param <name=value>', 'a parameter, such as predict_length=24; may be repeated', repeated)
    .option('-o, --output <file>', 'write the CSV here, and not to standard output')
    .option('--plot <file>', 'also write a page of plots, as HTML')
    .option('--interval <percent>', 'add the bounds of a forecast interval, such as 95')
    .option('--explain', 'say what was found in the data: its step, its seasons and so on')
    .option('--window <rows,step>', 'run on each window of so many rows, as count(rows, step) does in SQL');
  withCsvOptions(withRange(run)).action(async (model: string, files: string[], options: RunOptions) =>
    (await import('./commands/run.js')).run(model, files, options),
  );

  const train = program
    .command('train')
    .description('train a model on data in IoTDB or in CSV files, and write a folder for "create model"')
    .argument(
      '<dataset...>',
      "paths such as 'root.plant.**', or else database.table names and SELECT queries, or else CSV files",
    )
    .requiredOption('-o, --output <folder>', 'the folder to write')
    .option(
      '--from <model>',
      'timer_xl or a Timer-XL model or folder to tune, or the statistical forecaster to compare a linear model with',
      'naive_forecaster',
    )
    .option(
      '-p, --param <name=value>',
      'a hyperparameter, such as predict_length=24; may be repeated',
      repeated,
    )
    .option('--force', 'replace the model in a folder that is not empty');
  withCsvOptions(withRange(train)).action(async (dataset: string[], options: TrainOptions) =>
    (await import('./commands/train.js')).train(dataset, options),
  );
}
