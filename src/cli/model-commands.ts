import type { Command } from 'commander';

/** The commands that work on a model's files. */
export function defineModelCommands(program: Command): void {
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
    .command('drop')
    .description('delete a stored model that the cluster no longer lists; otherwise use "drop model" in SQL')
    .argument('<id>')
    .action(async (id: string) => (await import('./commands/drop.js')).drop(id));
}
