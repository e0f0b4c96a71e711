import type { Command } from 'commander';
import type { RunFlags } from './commands/job-run.js';

const FILE = "a job's YAML file, or the name of one in conf/jobs";

/** The commands for scheduled jobs. None needs a running node. */
export function defineJobCommands(program: Command): void {
  const job = program
    .command('job')
    .description('check, run and list the jobs that write forecasts and findings into IoTDB');

  job
    .command('check')
    .description('read a job, and list what it matches and where it would write; it writes nothing')
    .argument('<file>', FILE)
    .action(async (file: string) => (await import('./commands/job-check.js')).checkJob(file));

  job
    .command('run')
    .description('run a job once; the exit code is 1 if any series failed')
    .argument('<file>', FILE)
    .option('--at <time>', 'as if the clock stood at this time, such as 2024-01-31T08:00:00Z')
    .option('--from <time>', 'with --to: make every run between the two, and measure the error')
    .option('--to <time>', 'the time of the last run')
    .option('--shard <I/N>', 'only share I of N, counted from 0')
    .option('--report <file.html>', 'also write a page of plots, worst series first')
    .option('--no-alerts', 'write the results, but send no alerts')
    .action(async (file: string, flags: RunFlags) =>
      (await import('./commands/job-run.js')).runJobFile(file, flags),
    );

  job
    .command('list')
    .description("show each job's last run, next run, series and failures")
    .action(async () => (await import('./commands/job-list.js')).listJobs());
}
