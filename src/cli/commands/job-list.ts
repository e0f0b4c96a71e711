import { messageOf } from '../../base/errors.js';
import { nextDue } from '../../jobs/attempt.js';
import { formatMoment } from '../../jobs/clock.js';
import { findJobFiles, jobsFolderOf } from '../../jobs/folder.js';
import { jobNameOf, readJob } from '../../jobs/job-file.js';
import { RunLog } from '../../jobs/run-log.js';
import { loadSetup } from '../../node/setup.js';
import { printable } from './with-job.js';

const HEADER = ['job', 'last run', 'took', 'next run', 'series', 'failed'];

export async function listJobs(): Promise<void> {
  const { home, settings, ingress, redact } = loadSetup();
  const folder = jobsFolderOf(home);
  const files = await findJobFiles(folder);
  if (files.length === 0)
    return console.log(`There is no job in ${folder}. docs/jobs.md tells how to write one.`);
  const rows = [HEADER];
  const notes: string[] = [];
  for (const { path } of files) {
    const name = jobNameOf(path);
    const job = await readJob(path, ingress.timeZone).catch(
      (error: unknown) => void notes.push(messageOf(error)),
    );
    const last = await new RunLog(settings.ain_models_dir, name).summary();
    rows.push([
      printable(name),
      last ? formatMoment(last.at, job?.zone) : 'never',
      last ? `${last.seconds.toFixed(1)} s` : '',
      job ? formatMoment(nextDue(job, Date.now()), job.zone) : 'its file has a mistake',
      last ? String(last.done + last.idle + last.failed) : '',
      last?.error ? 'the run' : String(last?.failed ?? ''),
    ]);
    if (!last) continue;
    if (last.error) notes.push(`${name}: ${last.error}`);
    notes.push(...last.failures.map(({ series, reason }) => `${name}, ${series}: ${reason}`));
    if (last.failed > last.failures.length)
      notes.push(`${name}: ${last.failed - last.failures.length} more failed. "ainode job run" names all.`);
  }
  const widths = HEADER.map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const table = rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]))
      .join('  ')
      .trimEnd(),
  );
  console.log(
    [...table, ...(notes.length > 0 ? ['', ...notes.map((note) => printable(redact(note)))] : [])].join('\n'),
  );
}
