import { AinodeError } from '../../base/errors.js';
import { pickQuantile } from '../../numeric/vectors.js';
import { DAY_MS, type Duration, formatDuration } from '../time/duration.js';
import type { TimeZone } from '../time/zone.js';
import { type Axis, distancesOf, type Timeline } from './axis.js';
import { groupIntoSteps, snapToSteps, thinned } from './lattice.js';
import { groupIntoMonths, monthsIn, snapToMonths } from './months.js';
import { type Evidence, evidenceOfHold } from './on-change.js';
import type { GridOptions } from './options.js';
import { workingTime } from './schedule.js';
import { changedStep, scanStep, usualStep } from './usual-step.js';

/** A given step may be this many times shorter than the distance of the rows. */
const FINEST_STEP = 1000;

export interface Layout {
  axis: Axis;
  /** For each column, whether a value holds until the next one. */
  held: boolean[];
  /** Whether each step is the span that begins at its time, and not a moment. */
  grouped?: boolean;
}

type Columns = readonly Float64Array[];

const refuse = (message: string): never => {
  throw new AinodeError('invalid_parameter', message);
};

function givenAxis(
  timeline: Timeline,
  distances: Float64Array,
  { ms, months }: Duration,
): Omit<Layout, 'held'> {
  const step = Math.round(ms * timeline.ticksPerMs);
  const name = `step=${formatDuration(ms)}`;
  if (step < 1) refuse(`${name} is below the precision of the times. Use a longer step, or set time_unit.`);
  const distance = distances.length > 0 ? pickQuantile(distances.slice(), 0.25) : step;
  if (distance > FINEST_STEP * step) {
    const apart = formatDuration(distance / timeline.ticksPerMs);
    refuse(`${name} is far too short for rows that are ${apart} apart. Use a longer step, or set time_unit.`);
  }
  const grouped = distance < 0.6 * step;
  if (!months) return { axis: (grouped ? groupIntoSteps : snapToSteps)(timeline, step), grouped };
  const axis = (grouped ? groupIntoMonths : snapToMonths)(timeline, months);
  return { axis: axis ?? refuse(`${name} needs dates, and these times are none. Set time_unit.`), grouped };
}

/** Undefined where the times say too little, so that each row is best taken as one step. */
function layOut(timeline: Timeline, columns: Columns, options: GridOptions): Layout | undefined {
  const { ticksPerMs, deciding } = timeline;
  const { spacing = 'auto', everyRow, season } = options;
  const distances = distancesOf(timeline);
  const given = options.step && givenAxis(timeline, distances, options.step);
  const forced = columns.map(() => spacing === 'hold');
  if (distances.length === 0) return given && { ...given, held: forced };

  const { step, regular } = usualStep(distances, ticksPerMs);
  const months = monthsIn(step / ticksPerMs);
  const found = (months && snapToMonths(timeline, months, step)) || snapToSteps(timeline, step);
  const chosen = given ?? { axis: found };
  const evidenceOn = (axis: Axis): Evidence[] =>
    columns.map((values) => (spacing === 'auto' ? evidenceOfHold(values, axis, deciding, regular) : 'none'));
  const evidence = evidenceOn(found);
  const held = spacing === 'hold' ? forced : evidence.map((kind) => kind !== 'none');
  const onChange = (): Layout => {
    const scan = given || months ? step : scanStep(distances, step);
    return scan === step ? { ...chosen, held } : { axis: snapToSteps(timeline, scan), held };
  };
  if (spacing === 'hold' || evidence.includes('rests')) return onChange();

  const deadband = evidence.includes('deadband');
  const changed = given || everyRow || deadband ? undefined : changedStep(distances, step, ticksPerMs);
  const axis = changed ? thinned(snapToSteps(timeline, changed), timeline) : chosen.axis;
  const working = spacing === 'auto' && (regular || given) ? workingTime(axis, timeline, season) : undefined;
  // A strong pattern has no small changes either, so a deadband must explain gaps within the working time.
  if (working && !(deadband && (given || evidenceOn(working).includes('deadband'))))
    return { ...chosen, axis: working, held: forced };
  if (changed) return { axis, held: forced };
  if (held.includes(true)) return onChange();
  const rowByRow = everyRow && !regular && !given && spacing === 'auto';
  return rowByRow ? undefined : { ...chosen, held };
}

function onLocalClock(timeline: Timeline, zone: TimeZone): Timeline {
  const { origin, offsets, ticksPerMs } = timeline;
  const originMs = Number(origin / BigInt(ticksPerMs));
  const ahead = zone.offsetAt(originMs);
  let latest = -Infinity;
  // The hour that a clock change repeats must not put the rows out of order.
  const local = offsets.map(
    (offset) =>
      (latest = Math.max(
        latest,
        offset + (zone.offsetAt(originMs + offset / ticksPerMs) - ahead) * ticksPerMs,
      )),
  );
  return { ...timeline, origin: origin + BigInt(ahead * ticksPerMs), offsets: local };
}

/** Finds the steps that the rows lie on. With a zone, days, months and shifts follow the local clock. */
export function chooseAxis(timeline: Timeline, columns: Columns, options: GridOptions): Layout | undefined {
  const layout = layOut(timeline, columns, options);
  const { zone } = options;
  if (!layout || !zone) return layout;
  const { ticksPerMs } = timeline;
  const day = DAY_MS * ticksPerMs;
  const atUtcMidnight = timeline.origin % BigInt(day) === 0n && !layout.grouped;
  if (!layout.axis.scheduled && (layout.axis.step < day || atUtcMidnight)) return layout;
  const local = layOut(onLocalClock(timeline, zone), columns, options);
  if (!local) return layout;
  const timeAt = (index: number): bigint => {
    const time = local.axis.timeAt(index);
    const localMs = Number(time / BigInt(ticksPerMs));
    return time + BigInt((zone.fromLocal(localMs) - localMs) * ticksPerMs);
  };
  return { ...local, axis: { ...local.axis, timeAt } };
}
