import type { Command } from 'commander';
import type { PullOptions } from './commands/pull.js';

/** The commands that work on a model's files. */
export function defineModelCommands(program: Command): void {
  program
    .command('check')
    .description(
      'try a model without a cluster: whether it loads, its shapes and its time per call; prints a missing config.yaml',
    )
    .argument('<uri>', 'a folder, a model file, or any URI of "create model"')
    .action(async (uri: string) => (await import('./commands/check.js')).check(uri));

  program
    .command('convert')
    .description('write a PyTorch model as an ONNX file')
    .argument('<uri>', 'a folder with config.yaml and a .pt2 or TorchScript file, or that file')
    .argument('[file]', 'the same as --output')
    .option('-o, --output <file>', 'the file to write', 'model.onnx')
    .action(async (uri: string, file: string | undefined, { output }: { output: string }) =>
      (await import('./commands/convert.js')).convert(uri, file ?? output),
    );

  program
    .command('drop')
    .description('delete a stored model that the cluster no longer lists; otherwise use "drop model" in SQL')
    .argument('<id>')
    .action(async (id: string) => (await import('./commands/drop.js')).drop(id));

  program
    .command('pull')
    .description(
      "download the foundation models' weights ahead of time, or to carry them to a closed network",
    )
    .argument('[id...]', 'the models; all if none is named')
    .option(
      '-o, --output <folder>',
      "a folder to copy into another node's ain_models_dir, in place of this node's",
    )
    .option('--models <ids>', 'the same as the arguments, separated by commas')
    .option('--endpoint <url>', 'a mirror of the hub, in place of ain_hf_endpoint')
    .option('--list', 'show the models, their licences and whether they are here, and download nothing')
    .action(async (ids: string[], options: PullOptions) =>
      (await import('./commands/pull.js')).pull(ids, options),
    );
}
