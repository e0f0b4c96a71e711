import { access, constants } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { significant } from '../../base/digits.js';
import { AinodeError, messageOf } from '../../base/errors.js';
import { writeFileAtomically } from '../../base/files.js';
import { quoted } from '../../base/text.js';
import { type Accuracy, errorRatio } from '../../jobs/accuracy.js';
import { attemptRun, describeTally, nextDue } from '../../jobs/attempt.js';
import { formatMoment, parseMoment } from '../../jobs/clock.js';
import type { Job } from '../../jobs/job.js';
import { type JobServices, openSession, planJob } from '../../jobs/plan.js';
import { RunLog } from '../../jobs/run-log.js';
import { runJob, type RunOptions, Tally } from '../../jobs/run.js';
import { inShard, type Shard, WHOLE } from '../../jobs/shard.js';
import type { Block } from '../../report/page.js';
import { ProgressBar } from '../progress-bar.js';
import { printable, withJob } from './with-job.js';

export interface RunFlags {
  at?: string;
  from?: string;
  to?: string;
  shard?: string;
  report?: string;
  alerts: boolean;
}

type Options = Omit<RunOptions, 'at'>;

/** What a command did, from the time of its first run to that of its last. */
interface Outcome {
  first: number;
  last: number;
  failed: boolean;
  sentences: string[];
}

const MOST_RUNS = 1_000_000;
const MOST_LISTED_PROBLEMS = 1000;

const badFlag = (message: string): AinodeError => new AinodeError('invalid_parameter', message);

function readShard(text: string): Shard {
  const [index, count] = /^(\d{1,6})\/(\d{1,6})$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index < count) return { index, count };
  throw badFlag(`--shard must be I/N with I from 0 to N - 1, such as 0/4, but is ${quoted(text)}.`);
}

function readTime(flag: string, text: string, { zone }: Job): number {
  const time = parseMoment(text, zone);
  if (time !== undefined) return time;
  throw badFlag(
    `--${flag} must be a time such as 2024-01-31T08:00:00Z or 2024-01-31T08:00+01:00, but is ${quoted(text)}.`,
  );
}

function runsBetween(job: Job, from: number, to: number): number[] {
  const times: number[] = [];
  for (let at = nextDue(job, from - 1); at <= to; at = nextDue(job, at)) {
    if (times.push(at) > MOST_RUNS)
      throw badFlag(`There are over ${MOST_RUNS} runs between --from and --to. Choose a shorter time.`);
  }
  if (times.length > 0) return times;
  throw badFlag(
    `No run is due between --from and --to. The first after --from is at ${formatMoment(nextDue(job, from), job.zone)}.`,
  );
}

function describeAccuracy(accuracy: Accuracy): string {
  const { model, lastCycle, points } = accuracy;
  const short = (value: number): number => significant(value, 4);
  return (
    `Mean absolute error over ${points} forecast rows: ${short(model / points)}, beside ${short(lastCycle / points)} for ` +
    `repeating the last cycle. With each series counting the same, the ratio is ${errorRatio(accuracy).toFixed(2)}.`
  );
}

async function runOnce(job: Job, services: JobServices, options: Options, chosen?: number): Promise<Outcome> {
  const at = chosen ?? Date.now();
  const runs = new RunLog(services.modelsDir, job.name);
  const last = await runs.read(options.shard);
  const earlier = chosen === undefined && last?.digest === job.origin.digest ? last : undefined;
  const { record, tally } = await attemptRun(job, services, { ...options, at }, earlier);
  // The home may be read-only, and the results do not need the record.
  await runs.write(chosen === undefined ? record : { ...record, digest: '' }).catch(() => {});
  if (record.error) throw new AinodeError('unavailable', record.error);
  const sentence = `Job ${job.name} at ${formatMoment(at, job.zone)}: ${describeTally(tally)}, in ${record.seconds.toFixed(1)} s.`;
  return { first: at, last: at, failed: tally.failed > 0, sentences: [sentence] };
}

async function runEach(
  job: Job,
  services: JobServices,
  options: Options,
  times: number[],
  bar: ProgressBar,
): Promise<Outcome> {
  const plan = await planJob(job, services, options.signal);
  const tally = new Tally();
  for (const [index, at] of times.entries()) {
    const onProgress = (fraction: number): void =>
      bar.show({ stage: 'running', fraction: (index + fraction) / times.length });
    onProgress(0);
    await runJob(
      plan,
      services,
      { ...options, at, firstAt: times[0], hindsight: true, onProgress },
      tally,
    ).catch((error: unknown) => {
      throw new AinodeError(
        'unavailable',
        `${messageOf(error)} Go on with --from ${formatMoment(at, job.zone)}.`,
      );
    });
  }
  const [first, last] = [0, times.length - 1].map((index) => times[index]);
  const sentences = [
    `Job ${job.name}, ${times.length} runs from ${formatMoment(first, job.zone)} to ${formatMoment(last, job.zone)}, in all: ${describeTally(tally)}.`,
  ];
  if (tally.accuracy.points > 0) sentences.push(describeAccuracy(tally.accuracy));
  else if (plan.task.kind === 'forecast')
    sentences.push('There is no error to show: no forecast has a measured row, and one a cycle before.');
  return { first, last, failed: tally.failed > 0, sentences };
}

async function writeReport(
  file: string,
  job: Job,
  services: JobServices,
  shard: Shard,
  outcome: Outcome,
  problems: Map<string, string>,
): Promise<void> {
  const [{ plotResults }, { renderPage }] = await Promise.all([
    import('../../jobs/report.js'),
    import('../../report/page.js'),
  ]);
  const plan = await planJob(job, services);
  const session = await openSession(job, services);
  try {
    const { members } = await session.fleet.list((name) => inShard(name, shard));
    const shown = { from: outcome.first - job.delayMs - job.historyMs, to: outcome.last - job.delayMs };
    const listed = [...problems].slice(0, MOST_LISTED_PROBLEMS);
    const blocks: Block[] = [
      ...outcome.sentences.map((text): Block => ({ kind: 'text', text })),
      ...(listed.length > 0
        ? [{ kind: 'table', header: ['series', 'problem'], rows: listed } satisfies Block]
        : []),
      ...(await plotResults(plan, session, members, shown)),
    ];
    await writeFileAtomically(file, renderPage(`Job ${job.name}`, blocks));
  } finally {
    session.close();
  }
}

export const runJobFile = (file: string, flags: RunFlags): Promise<void> =>
  withJob(file, async (job, services) => {
    if ((flags.from === undefined) !== (flags.to === undefined))
      throw badFlag('--from and --to go together. Give both.');
    if (flags.at !== undefined && flags.from !== undefined)
      throw badFlag('Give either --at, or --from and --to.');
    const [at, from, to] = (['at', 'from', 'to'] as const).map((flag) =>
      flags[flag] === undefined ? undefined : readTime(flag, flags[flag], job),
    );
    const shard = flags.shard === undefined ? WHOLE : readShard(flags.shard);
    const report = flags.report === undefined ? undefined : resolve(flags.report);
    if (report) {
      await access(dirname(report), constants.W_OK).catch((error: unknown) => {
        throw badFlag(`Cannot write the report (${messageOf(error)}). Choose another folder.`);
      });
    }

    const stop = new AbortController();
    for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stop.abort());
    const bar = new ProgressBar(process.stderr);
    const problems = new Map<string, string>();
    const named = new Set<string>();
    const onProblem: Options['onProblem'] = (series, { state, reason }) => {
      if (named.size === named.add(`${state} ${series}`).size) return;
      problems.set(series, services.redact(reason));
      bar.clear();
      console.error(
        printable(`${series} ${state === 'failed' ? 'failed' : 'is left out'}: ${problems.get(series)}`),
      );
    };
    const onProgress = (fraction: number): void =>
      void (process.stderr.isTTY && bar.show({ stage: 'running', fraction }));
    const options = { shard, withoutAlerts: !flags.alerts, signal: stop.signal, onProblem, onProgress };
    const outcome = await (
      from === undefined || to === undefined
        ? runOnce(job, services, options, at)
        : runEach(job, services, options, runsBetween(job, from, to), bar)
    ).finally(() => bar.clear());
    if (report) await writeReport(report, job, services, shard, outcome, problems);
    console.log([...(report ? [`Wrote ${report}.`] : []), ...outcome.sentences].map(printable).join('\n'));
    if (outcome.failed) process.exitCode = 1;
  });
