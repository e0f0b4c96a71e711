import { significant } from '../base/digits.js';
import type { Block } from '../report/page.js';
import { COLOURS, type Layer } from '../report/plot.js';
import { cycleOf, errorsOf, usualStep } from './accuracy.js';
import { endsRun } from './batch.js';
import type { Clock } from './clock.js';
import type { Member } from './fleet/fleet.js';
import { type Rows, rowRange, rowsBefore } from './fleet/rows.js';
import type { Plan, Session } from './plan.js';

/** One output of one member, as IoTDB has it. */
interface Picture {
  member: Member;
  /** The places of the source columns that the output is about. */
  columns: number[];
  measured: Rows;
  names: string[];
  results: Rows;
}

interface Ranked extends Picture {
  /** Higher for worse. */
  rank: number;
  verdict: string;
}

/** Epoch milliseconds. */
export interface Shown {
  from: number;
  /** Measured rows end here. Forecasts go on. */
  to: number;
}

const MOST_PLOTS = 30;
const MEMBERS_PER_READ = 20;

const numbers = (values: Float64Array): Float64Array => values.filter((value) => !Number.isNaN(value));
const mean = (values: Float64Array): number => values.reduce((sum, value) => sum + value, 0) / values.length;
const short = (value: number): string => String(significant(value, 3));

/** By the error over how much the series moves. Until a forecast's time has come, by how unlike its last cycle it is. */
function rankForecast(
  { job }: Plan,
  { columns, measured, results }: Picture,
  clock: Clock,
): Pick<Ranked, 'rank' | 'verdict'> {
  const actual = { times: measured.times, values: measured.values[columns[0]] };
  const step = usualStep(results.times) ?? usualStep(measured.times) ?? 1n;
  const steps = { step, cycle: cycleOf(step, job.historyMs, clock) };
  const values = numbers(actual.values);
  const centre = mean(values);
  const spread = mean(values.map((value) => Math.abs(value - centre)));
  const { model, lastCycle, points } = errorsOf(
    actual,
    { times: results.times, values: results.values[0] },
    steps,
    () => step,
  );
  if (points > 0) {
    const verdict = `The stored forecasts were off by ${short(model / points)} on average, and the last cycle by ${short(lastCycle / points)}.`;
    return { rank: model / points / spread, verdict };
  }
  const { times, values: recent } = rowRange(measured, -Math.max(1, results.times.length));
  const own = errorsOf(actual, { times, values: recent[columns[0]] }, steps, () => step);
  const change =
    own.points > 0
      ? ` The last rows differ from the cycle before by ${short(own.lastCycle / own.points)} on average.`
      : '';
  return {
    rank: own.lastCycle / own.points / spread,
    verdict: `No forecast has met its measured rows yet.${change}`,
  };
}

function rankOf(plan: Plan, picture: Picture, clock: Clock): Pick<Ranked, 'rank' | 'verdict'> {
  const { names, results } = picture;
  const rows = results.times.length;
  if (plan.task.kind === 'forecast') return rankForecast(plan, picture, clock);
  if (plan.task.kind === 'impute') return { rank: rows, verdict: `${rows} rows were filled.` };
  const highest = numbers(results.values[0]).reduce((a, b) => Math.max(a, b), -Infinity);
  const flagged = results.values[names.indexOf('anomaly')]?.filter((flag) => flag === 1).length;
  if (rows === 0) return { rank: -Infinity, verdict: 'No row was judged.' };
  const count =
    flagged === undefined ? `${rows} rows were judged` : `${flagged} of ${rows} judged rows are flagged`;
  return { rank: highest, verdict: `${count}. The highest ${names[0]} is ${short(highest)}.` };
}

function forecastLayers({ names, results }: Picture, times: Float64Array): Layer[] {
  const levelOf = (name: string): number => Number(name.slice(1).replace('_', '.'));
  const quantiles = names.filter((name) => /^q\d/.test(name)).sort((a, b) => levelOf(a) - levelOf(b));
  const [lower, upper] = quantiles.length > 1 ? [quantiles[0], quantiles[quantiles.length - 1]] : [];
  const valuesOf = (name: string): Float64Array => results.values[names.indexOf(name)];
  const band: Layer[] =
    lower && upper
      ? [
          {
            kind: 'band',
            label: `${lower} to ${upper}`,
            colour: COLOURS.result,
            times,
            values: valuesOf(lower),
            upper: valuesOf(upper),
          },
        ]
      : [];
  const lines = names.filter((name) => name !== 'alert' && name !== lower && name !== upper);
  const kind = times.length > 1 ? 'line' : 'dots';
  return [
    ...band,
    ...lines.map((label, at): Layer => ({
      kind,
      label,
      colour: COLOURS.cycle[at % COLOURS.cycle.length],
      times,
      values: valuesOf(label),
    })),
  ];
}

function plotsOf({ job, task }: Plan, picture: Picture, clock: Clock): Block[] {
  const { member, columns, measured, names, results } = picture;
  const inMs = (times: BigInt64Array): Float64Array => Float64Array.from(times, (time) => clock.ms(time));
  const times = inMs(results.times);
  const plot = (...layers: Layer[]): Block => ({ kind: 'series', layers, zone: job.zone });
  const lines = columns.map((column): Layer => ({
    kind: 'line',
    label: member.source.columns[column],
    colour: COLOURS.input,
    times: inMs(measured.times),
    values: measured.values[column],
  }));
  if (task.kind === 'forecast')
    return [plot(lines[0], ...forecastLayers(picture, times)), ...lines.slice(1).map((line) => plot(line))];
  if (task.kind === 'impute')
    return [
      plot(lines[0], {
        kind: 'dots',
        label: names[0],
        colour: COLOURS.result,
        times,
        values: results.values[0],
      }),
    ];
  const flags = results.values[names.indexOf('anomaly')] ?? [];
  const flagged = results.times.filter((_, row) => flags[row] === 1);
  const dotsOn = (column: number): Layer[] => {
    const values = Float64Array.from(
      flagged,
      (time) => measured.values[column][rowsBefore(measured.times, time)],
    );
    return flagged.length > 0
      ? [{ kind: 'dots', label: 'anomaly', colour: COLOURS.alert, times: inMs(flagged), values }]
      : [];
  };
  // The measured rows' ends keep this plot on the same axis as those above it.
  const ends = [measured.times[0], measured.times[measured.times.length - 1]].map((time) =>
    clock.ms(time ?? results.times[0] ?? 0n),
  );
  const limit: Layer[] = names.includes('anomaly')
    ? [{ kind: 'dashes', label: 'limit', colour: COLOURS.alert, times: ends, values: [1, 1] }]
    : [];
  const own = plot(...limit, {
    kind: 'line',
    label: names[0],
    colour: COLOURS.result,
    times,
    values: results.values[0],
  });
  return [...lines.map((line, at) => plot(line, ...dotsOn(columns[at]))), ...(times.length > 1 ? [own] : [])];
}

async function readPictures(
  plan: Plan,
  session: Session,
  members: Member[],
  shown: Shown,
): Promise<Picture[]> {
  const { job, task } = plan;
  const { fleet, clock } = session;
  const span = { from: clock.ticks(shown.from), to: clock.ticks(shown.to) };
  const ahead = task.kind === 'forecast' ? clock.ticks(2 * (job.horizonMs ?? job.historyMs)) : 0n;
  const all = [...Array(Math.max(1, job.fields.length)).keys()];
  try {
    const measured = await fleet.source.read(
      members.map(({ source }) => source),
      span,
    );
    const pictures: Picture[] = [];
    for (const { names, field } of task.outputs) {
      const results = await fleet.results.read(
        members.map((member) => fleet.resultsOf(member, names, field)),
        { ...span, to: span.to + ahead },
      );
      const columns = field === undefined ? all : [field];
      pictures.push(
        ...members.map((member, at) => ({
          member,
          columns,
          names,
          measured: measured[at],
          results: results[at],
        })),
      );
    }
    return pictures.filter(({ measured }) => measured.times.length > 0);
  } catch (error) {
    if (endsRun(error)) throw error;
    // The run has named what cannot be read.
    if (members.length === 1) return [];
    const pictures: Picture[] = [];
    for (const member of members) pictures.push(...(await readPictures(plan, session, [member], shown)));
    return pictures;
  }
}

/** Plots of what IoTDB holds of these members and their results, the worst first. */
export async function plotResults(
  plan: Plan,
  session: Session,
  members: Member[],
  shown: Shown,
  most = MOST_PLOTS,
): Promise<Block[]> {
  const readable = members.filter(({ problem }) => !problem);
  let worst: Ranked[] = [];
  let count = 0;
  for (let start = 0; start < readable.length; start += MEMBERS_PER_READ) {
    for (const picture of await readPictures(
      plan,
      session,
      readable.slice(start, start + MEMBERS_PER_READ),
      shown,
    )) {
      const { rank, verdict } = rankOf(plan, picture, session.clock);
      worst.push({ ...picture, verdict, rank: Number.isNaN(rank) ? -Infinity : rank });
      count++;
    }
    worst = worst.sort((a, b) => b.rank - a.rank || 0).slice(0, most);
  }
  const blocks = worst.flatMap((picture): Block[] => {
    const { member, columns, verdict } = picture;
    const field = plan.task.outputs.length > 1 ? `, ${member.source.columns[columns[0]]}` : '';
    return [
      { kind: 'heading', text: member.name + field },
      { kind: 'text', text: verdict },
      ...plotsOf(plan, picture, session.clock),
    ];
  });
  const rest: Block[] =
    count > worst.length ? [{ kind: 'text', text: `These are the worst ${worst.length} of ${count}.` }] : [];
  return [...blocks, ...rest];
}
