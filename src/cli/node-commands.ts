import type { Command } from 'commander';

/** The commands that start, stop and watch a node. */
export function defineNodeCommands(program: Command): void {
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
}
