import type { Command } from 'commander';

const PYTHON_FLAGS = { i: '-i <interpreter>', r: '-r', n: '-n' };

/** The official scripts take these to set up Python, so operators' own scripts may pass them. */
function withPythonFlags(command: Command, letters: (keyof typeof PYTHON_FLAGS)[]): Command {
  for (const letter of letters)
    command.option(PYTHON_FLAGS[letter], "the official script's flag for Python; ignored");
  return command;
}

/** The commands that start, stop and watch a node. */
export function defineNodeCommands(program: Command): void {
  withPythonFlags(program.command('start'), ['i', 'r', 'n'])
    .description('run the node until it is stopped')
    .option('-d, --daemon', 'run it in the background')
    .action(async ({ daemon }: { daemon?: boolean }) =>
      daemon
        ? (await import('./commands/start-daemon.js')).startDaemon()
        : (await import('./commands/start.js')).start(),
    );

  withPythonFlags(program.command('stop'), ['i', 'r'])
    .description('stop the node, after its open calls are answered')
    .option('-t, --target <node>', 'the one on this port, host:port or id/host:port')
    .action(async (options: { target?: string }) => (await import('./commands/stop.js')).stop(options));

  withPythonFlags(program.command('remove'), ['i', 'r', 'n'])
    .description('take the node out of its cluster and stop it; its models stay on disk')
    .option('-t, --target <node>', 'remove another node, by its id or host:port')
    .action(async (options: { target?: string }) => (await import('./commands/remove.js')).remove(options));

  program
    .command('status')
    .description(
      'show whether the node runs and has joined its cluster, and its models with their states and reasons',
    )
    .option('--json', 'as JSON')
    .option(
      '--check',
      'exit with 0 if it serves, 2 if it runs but has not joined, and 3 if it is not running',
    )
    .action(async (options: { json?: boolean; check?: boolean }) =>
      (await import('./commands/status.js')).status(options),
    );
}
