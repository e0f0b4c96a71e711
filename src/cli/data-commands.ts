import type { Command } from 'commander';
import type { TrainOptions } from './commands/train.js';

/** The commands that read data. */
export function defineDataCommands(program: Command): void {
  program
    .command('train')
    .description('train a model on data in IoTDB, and write a folder for "create model"')
    .argument(
      '<dataset...>',
      "paths such as 'root.plant.**', or else database.table names and SELECT queries",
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
      (text, earlier: string[] = []) => [...earlier, text],
    )
    .option('--start <time>', 'the first time to read, as 2024-01-31, 2024-01-31T08:00:00 or a timestamp')
    .option('--end <time>', 'the first time not to read')
    .option('--force', 'replace the model in a folder that is not empty')
    .action(async (dataset: string[], options: TrainOptions) =>
      (await import('./commands/train.js')).train(dataset, options),
    );
}
