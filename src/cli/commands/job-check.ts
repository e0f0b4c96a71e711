import { nextDue } from '../../jobs/attempt.js';
import { formatMoment } from '../../jobs/clock.js';
import { openSession, planJob } from '../../jobs/plan.js';
import { printable, withJob } from './with-job.js';

const MOST_ON_A_TERMINAL = 50;

export const checkJob = (file: string): Promise<void> =>
  withJob(file, async (job, services) => {
    const { task } = await planJob(job, services);
    const { fleet, close } = await openSession(job, services);
    const { members, leftOut } = await fleet.list(() => true).finally(close);
    const failing = members.filter(({ problem }) => problem);
    const working = members.filter(({ problem }) => !problem);
    const shown = process.stdout.isTTY ? working.slice(0, MOST_ON_A_TERMINAL) : working;
    const lines = [
      ...shown.flatMap((member) =>
        task.outputs.map(
          ({ names, field }) =>
            `${member.name} -> ${fleet.results.describe(fleet.resultsOf(member, names, field))}`,
        ),
      ),
      ...(shown.length < working.length
        ? [`... and ${working.length - shown.length} more. Send the output to a file to see all.`]
        : []),
      ...failing.map(({ name, problem }) => `${name} would fail: ${problem}`),
      ...(leftOut > 0
        ? [`${leftOut} other matches are left out: the job's own results, its covariates, or not numbers.`]
        : []),
      ...(job.alert ? [`Alerts go to the ${job.alert.receiver} at ${job.alert.url.origin}.`] : []),
      `Job ${job.name} runs ${job.model} on ${working.length} series. It is next due at ${formatMoment(nextDue(job, Date.now()), job.zone)}. Nothing was written.`,
    ];
    console.log(lines.map(printable).join('\n'));
  });
