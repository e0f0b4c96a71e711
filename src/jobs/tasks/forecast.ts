import { type Column, toDoubles } from '../../series/frame.js';
import { cycleOf, errorsOf, usualStep } from '../accuracy.js';
import type { Finding } from '../alerts/finding.js';
import { type Batch, endsRun, type MemberResult } from '../batch.js';
import { earliest, latest } from '../clock.js';
import type { Location } from '../fleet/fleet.js';
import { type Rows, rowRange, rowsBefore } from '../fleet/rows.js';
import type { AlertRule, Job } from '../job.js';
import { oneRunBefore } from '../schedule.js';
import { messageOf } from '../../base/errors.js';
import { type Forecaster, quantileName } from './forecaster.js';
import { refuseInfinities, type Task } from './task.js';

/** One output of one member. */
interface Forecast extends MemberResult {
  field: number;
  actual: Rows;
  step: bigint;
}

/** With an alert, each row also says which limits its run's forecast passed, as the sum of their numbers. */
const STATE = 'alert';
const LIMITS = [
  { limit: 'above', bit: 1, sign: 1 },
  { limit: 'below', bit: 2, sign: -1 },
] as const;

/** The number of rows up to the last one before `end` in which a target has a value. */
function knownRows({ times, values }: Rows, targets: number, end: bigint): number {
  let known = rowsBefore(times, end);
  while (known > 0 && values.slice(0, targets).every((column) => Number.isNaN(column[known - 1]))) known--;
  return known;
}

export class ForecastTask implements Task {
  readonly kind = 'forecast';
  readonly outputs: Task['outputs'];

  constructor(
    private readonly job: Job,
    private readonly forecaster: Forecaster,
  ) {
    const state = job.alert ? [STATE] : [];
    this.outputs = forecaster.outputs.map(({ names, field }) => ({ names: [...names, ...state], field }));
  }

  async run(batch: Batch): Promise<void> {
    const forecasts = await this.predict(batch);
    if (forecasts.length === 0) return;
    const { clock, end } = batch.run;
    const every = end - clock.ticks(oneRunBefore(this.job.schedule, clock.ms(end)));
    const recent =
      end -
      latest([
        every,
        ...forecasts.map(({ frame: { times }, step }) => times[times.length - 1] - times[0] + step),
      ]);
    const span = {
      from: earliest([recent, ...forecasts.map(({ frame, step }) => frame.times[0] - step)]),
      to: latest(forecasts.map(({ frame, step }) => frame.times[frame.times.length - 1] + step)),
    };
    const earlier = await batch.fleet.results.read(
      forecasts.map(({ location }) => this.keptOf(location)),
      span,
    );
    forecasts.forEach((forecast, index) => this.score(batch, forecast, earlier[index], recent, every));

    const states = this.job.alert ? await this.earlierStates(batch, forecasts, earlier, span.from) : [];
    const announced: Forecast[] = [];
    const items = forecasts.map((forecast, index) => ({ member: forecast.member, forecast, index }));
    await batch.each(items, async ({ forecast, index }) => {
      if (this.job.alert) await this.announce(batch, this.job.alert, forecast, states[index]);
      announced[index] = forecast;
    });
    for (const [index, forecast] of announced.entries())
      if (forecast) await eraseOutdated(batch, forecast, earlier[index]);
    await batch.write(announced.filter(Boolean));
  }

  private async predict(batch: Batch): Promise<Forecast[]> {
    const { job } = this;
    const { clock, end, hindsight } = batch.run;
    const ahead = hindsight || job.covariates.length > 0 ? 2 * (job.horizonMs ?? job.historyMs) : 0;
    const all = await batch.readSource(batch.members, {
      from: end - clock.ticks(job.historyMs),
      to: end + clock.ticks(ahead),
    });
    const forecasts: Forecast[] = [];
    const items = batch.members.map((member, index) => ({ member, actual: all[index] }));
    await batch.each(items, async ({ member, actual }) => {
      const known = knownRows(actual, Math.max(1, job.fields.length), end);
      if (known === 0) return batch.noteIdle(member);
      refuseInfinities(rowRange(actual, 0, known), member, clock);
      const { times, outputs } = await this.forecaster.predict(actual, known, member, batch);
      const step =
        usualStep(times) ?? (job.step ? clock.ticks(job.step.ms) : (usualStep(actual.times) ?? 1n));
      this.outputs.forEach(({ names, field }, index) => {
        const columns = outputs[index];
        const location = batch.fleet.resultsOf(member, names, field);
        if (columns)
          forecasts.push({ member, location, frame: { times, columns }, field: field ?? 0, actual, step });
      });
    });
    return forecasts;
  }

  /** What is read back of earlier runs: the forecast, and last the state of the alert. */
  private keptOf({ device, columns }: Location): Location {
    return { device, columns: this.job.alert ? [columns[0], columns[columns.length - 1]] : [columns[0]] };
  }

  /** With hindsight this forecast is scored, and otherwise the earlier ones whose time has come. */
  private score(
    batch: Batch,
    { frame, actual, field, step }: Forecast,
    earlier: Rows,
    recent: bigint,
    every: bigint,
  ): void {
    if (!this.forecaster.scored || frame.columns[0].type === 'TEXT') return;
    const { clock, end, hindsight } = batch.run;
    const sp = Number(this.job.parameters.sp);
    const cycle = cycleOf(
      step,
      this.job.historyMs,
      clock,
      Number.isSafeInteger(sp) && sp > 0 ? sp : undefined,
    );
    const truth = { times: actual.times, values: actual.values[field] };
    const { times, values } = rowRange(
      earlier,
      rowsBefore(earlier.times, recent),
      rowsBefore(earlier.times, earliest([end, frame.times[0]])),
    );
    const reach = frame.times[frame.times.length - 1] - frame.times[0] + step;
    batch.score(
      hindsight
        ? errorsOf(
            truth,
            { times: frame.times, values: toDoubles(frame.columns[0]) },
            { step, cycle },
            (time) => time - frame.times[0] + step,
          )
        : errorsOf(truth, { times, values: values[0] }, { step, cycle }, () => earliest([every, reach])),
    );
  }

  /** The last run wrote the row at which this forecast begins, or else the last one before it. */
  private async earlierStates(
    batch: Batch,
    forecasts: Forecast[],
    earlier: Rows[],
    readFrom: bigint,
  ): Promise<number[]> {
    const { results } = batch.fleet;
    const states = forecasts.map(({ frame, step }, index) => {
      const { times, values } = earlier[index];
      return values[1]
        .subarray(0, rowsBefore(times, frame.times[0] + step / 2n + 1n))
        .findLast((state) => !Number.isNaN(state));
    });
    const open = [...states.keys()].filter((index) => states[index] === undefined);
    const locations = open.map((index) => ({
      ...forecasts[index].location,
      columns: forecasts[index].location.columns.slice(-1),
    }));
    const extents = await results.extents(locations, { to: readFrom });
    const found = [...extents.entries()].flatMap(([at, extent]) => (extent ? { at, last: extent.last } : []));
    if (found.length > 0) {
      const from = earliest(found.map(({ last }) => last));
      const rows = await results.read(
        found.map(({ at }) => locations[at]),
        { from, to: readFrom },
      );
      found.forEach(({ at }, index) => (states[open[at]] = rows[index].values[0].at(-1)));
    }
    return states.map((state) => state ?? 0);
  }

  /** Sends what has changed, and adds the new state to the forecast's rows. */
  private async announce(batch: Batch, rule: AlertRule, forecast: Forecast, before: number): Promise<void> {
    const { member, frame, field } = forecast;
    const { clock, receiver } = batch.run;
    const { names, field: own } = this.outputs[this.outputs.length > 1 ? field : 0];
    const name = rule.quantile === undefined ? names[0] : quantileName(rule.quantile);
    const curve = toDoubles(frame.columns[names.indexOf(name)]);
    const findings: Finding[] = [];
    let state = 0;
    for (const { limit, bit, sign } of LIMITS) {
      const row = curve.findIndex((value) => sign * value > sign * (rule[limit] ?? NaN));
      if (row >= 0) state += bit;
      else if (!(before & bit)) continue;
      const at = Math.max(0, row);
      const start = {
        time: clock.ms(frame.times[at]),
        value: curve[at],
        reason: `${name} ${limit} ${rule[limit] ?? 'its limit'}`,
      };
      const named = own !== undefined && this.job.fields.length > 0 ? member.source.columns[own] : undefined;
      findings.push({
        member,
        field: named,
        limit,
        start,
        isNew: !(before & bit),
        end: row < 0 ? start : undefined,
      });
    }
    await receiver?.send(findings);
    // A run that sends no alerts leaves the state as it is, so that the next one still sends them.
    const states: Column = {
      type: 'INT32',
      values: new Int32Array(curve.length).fill(receiver ? state : before),
    };
    frame.columns.push(states);
  }
}

/** Where the steps have moved, an earlier forecast's rows would stay between the new ones. */
async function eraseOutdated(
  batch: Batch,
  { member, location, frame: { times }, step }: Forecast,
  earlier: Rows,
): Promise<void> {
  const span = { from: times[0] - step / 2n, to: times[times.length - 1] + step / 2n + 1n };
  const overlap = earlier.times.subarray(
    rowsBefore(earlier.times, span.from),
    rowsBefore(earlier.times, span.to),
  );
  if (overlap.every((time) => times[rowsBefore(times, time)] === time)) return;
  await batch.fleet.results.erase(location, span).catch((error: unknown) => {
    if (endsRun(error)) throw error;
    batch.fail(
      member,
      `Cannot delete its earlier forecast, which has other times. IoTDB answered ${messageOf(error)}`,
    );
  });
}
