import type { Command } from 'commander';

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
}
