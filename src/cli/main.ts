#!/usr/bin/env node
import '../base/no-telemetry.js';
import { Command } from 'commander';
import { messageOf } from '../base/errors.js';
import { redactUrls } from '../base/redact.js';
import type { TrainOptions } from './commands/train.js';
import { VERSION } from '../node/installation.js';

// Each command is imported when it runs, so that none pays for the others at its start.

const program = new Command('ainode')
  .description('An AINode for Apache IoTDB: time-series models for SQL.')
  .version(VERSION)
  .showHelpAfterError('Add --help to see the usage.')
  .addHelpText(
    'after',
    '\nSettings come from conf/iotdb-ainode.properties under IOTDB_AINODE_HOME, or else under the installation.' +
      '\nA variable such as AIN_RPC_PORT overrides the setting of that name.',
  );

program
  .command('start')
  .description('run the node until it is stopped')
  .option('-d, --daemon', 'run it in the background')
  .action(async ({ daemon }: { daemon?: boolean }) =>
    daemon
      ? (await import('./commands/start-daemon.js')).startDaemon()
      : (await import('./commands/start.js')).start(),
  );

program
  .command('stop')
  .description('stop the node, after its open calls are answered')
  .action(async () => (await import('./commands/stop.js')).stop());

program
  .command('remove')
  .description('take the node out of its cluster and stop it; its models stay on disk')
  .option('-t, --target <node>', 'remove another node, by its id or host:port')
  .action(async (options: { target?: string }) => (await import('./commands/remove.js')).remove(options));

program
  .command('status')
  .description('show whether the node runs, and its models with their states and reasons')
  .option('--json', 'as JSON')
  .action(async (options: { json?: boolean }) => (await import('./commands/status.js')).status(options));

program
  .command('check')
  .description('try a model folder without a cluster: whether it loads, its shapes and its time per call')
  .argument('<uri>', 'a path, or any URI of "create model"')
  .action(async (uri: string) => (await import('./commands/check.js')).check(uri));

program
  .command('convert')
  .description("write a folder's model.pt as an ONNX file")
  .argument('<uri>', 'a folder with config.yaml and model.pt')
  .argument('[file]', 'the same as --output')
  .option('-o, --output <file>', 'the file to write', 'model.onnx')
  .action(async (uri: string, file: string | undefined, { output }: { output: string }) =>
    (await import('./commands/check.js')).convert(uri, file ?? output),
  );

program
  .command('train')
  .description('train a model on data in IoTDB, and write a folder for "create model"')
  .argument('<dataset...>', "paths such as 'root.plant.**', or else database.table names and SELECT queries")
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

program
  .command('drop')
  .description('delete a stored model that the cluster no longer lists; otherwise use "drop model" in SQL')
  .argument('<id>')
  .action(async (id: string) => (await import('./commands/drop.js')).drop(id));

try {
  await program.parseAsync();
} catch (error) {
  console.error(`ainode: ${redactUrls(messageOf(error)).replace(/\s*\n\s*/g, ' ')}`);
  process.exitCode = 1;
}
// A daemon's channel or a client's socket may still be open. Output to a pipe is written first.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
