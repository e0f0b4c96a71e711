import { describe, expect, it } from 'vitest';
import { Random } from '../../src/numeric/random.js';
import { parseDuration } from '../../src/series/time/duration.js';
import { TimeZone } from '../../src/series/time/zone.js';
import { DAY, HOUR, iso, MINUTE, MONDAY, place, steps } from './support.js';

const BERLIN = TimeZone.named('Europe/Berlin')!;
const wavy = (times: unknown[]) => times.map((_, row) => 10 + Math.sin(row * row));
const hours = (some: number[]) => some.map((hour) => MONDAY + hour * HOUR);
const days = (some: number[]) => some.map((day) => MONDAY + day * DAY);

describe('steps of the calendar', () => {
  it.each([
    ['months', (at: number) => Date.UTC(2020, at), ['2021-03-01T00:00', '2021-04-01T00:00']],
    ['ends of months', (at: number) => Date.UTC(2020, at + 1, 0), ['2021-03-31T00:00', '2021-04-30T00:00']],
    [
      'middles of months',
      (at: number) => Date.UTC(2020, at, 15, 6),
      ['2021-03-15T06:00', '2021-04-15T06:00'],
    ],
    ['months in China', (at: number) => Date.UTC(2020, at, 1, -8), ['2021-02-28T16:00', '2021-03-31T16:00']],
    [
      'the 30ths of months',
      (at: number) => Math.min(Date.UTC(2020, at - 1, 30), Date.UTC(2020, at, 0)),
      ['2021-02-28T00:00', '2021-03-30T00:00'],
    ],
    ['quarters', (at: number) => Date.UTC(2020, 3 * at), ['2023-07-01T00:00', '2023-10-01T00:00']],
    ['years', (at: number) => Date.UTC(1960 + at, 0), ['1974-01-01T00:00', '1975-01-01T00:00']],
  ])('%s are even, also with one of them absent', (_, timeOf, next) => {
    const times = steps(14).map(timeOf);
    const whole = place(times, steps(14));
    expect([whole.values, iso(whole.next(2))]).toEqual([steps(14), next]);
    const gappy = place(times.toSpliced(5, 1), steps(14).toSpliced(5, 1));
    expect([gappy.values, iso(gappy.next(2))]).toEqual([steps(14).with(5, NaN), next]);
  });

  it('local days stay days across a clock change, and follow the zone where it is named', () => {
    const times = steps(100).map((day) => BERLIN.fromLocal(Date.UTC(2024, 0, 1 + day)));
    expect(place(times, steps(100)).values).toEqual(steps(100));
    const before = place(times.slice(0, 90), steps(90), { zone: BERLIN });
    expect(iso(before.next(2))).toEqual(['2024-03-30T23:00', '2024-03-31T22:00']);
  });
});

describe('gaps that recur', () => {
  const workdays = (weeks: number) => steps(7 * weeks).filter((day) => day % 7 < 5);

  it.each([2, 3, 20])('weekends are no steps, given %i weeks', (weeks) => {
    const times = days(workdays(weeks));
    const values = times.map((_, row) => 10 * (1 + (row % 5)));
    const placed = place(times, values);
    expect([placed.values, placed.next(2)]).toEqual([values, days([7 * weeks, 7 * weeks + 1])]);
  });

  it('a holiday among working days is a missing value', () => {
    const times = days(workdays(8));
    const values = wavy(times);
    expect(place(times.toSpliced(17, 1), values.toSpliced(17, 1)).values).toEqual(values.with(17, NaN));
  });

  it('a season of seven days keeps the weekends as steps, and so does spacing=gaps', () => {
    const times = days(workdays(8));
    for (const options of [{ season: 7 }, { spacing: 'gaps' as const }])
      expect(place(times, wavy(times), options).values).toHaveLength(54);
  });

  it.each([[[0, 2, 4]], [[0, 1, 2, 3, 4]]])(
    'a strong pattern on the days %j is not logging on change',
    (open) => {
      const times = days(steps(140).filter((day) => open.includes(day % 7)));
      const values = wavy(times).map((noise, row) => noise / 10 + [10, 30, 20, 30, 20][row % open.length]);
      expect(place(times, values).values).toEqual(values);
    },
  );

  const shift = (day: number) => steps(8, 24 * day + 8);

  it('nights and weekends between shifts are no steps', () => {
    const times = hours(workdays(3).flatMap(shift));
    const placed = place(times, wavy(times));
    expect([placed.values, placed.next(2)]).toEqual([wavy(times), hours([21 * 24 + 8, 21 * 24 + 9])]);
  });

  it.each([undefined, BERLIN])('shifts by the local clock stay whole across its change (%#)', (zone) => {
    const times = hours(workdays(16).slice(50).flatMap(shift)).map((time) => BERLIN.fromLocal(time));
    const placed = place(times, wavy(times), { zone });
    expect([placed.values, iso(placed.next(1))]).toEqual([wavy(times), ['2024-04-22T06:00']]);
  });

  it('a plant that runs around the clock on working days has a week of 120 hours', () => {
    const times = hours(workdays(4).flatMap((day) => steps(24, 24 * day)));
    const placed = place(times, wavy(times));
    expect([placed.values, placed.next(1)]).toEqual([wavy(times), days([28])]);
  });

  it('a short Friday keeps its closed hours, so that each day has the same steps', () => {
    const times = hours(workdays(4).flatMap((day) => shift(day).slice(0, day % 7 === 4 ? 6 : 8)));
    expect(place(times, wavy(times)).next(3)).toEqual(hours([25 * 24 + 14, 25 * 24 + 15, 28 * 24 + 8]));
  });

  it('overtime at the very end still counts as the last row', () => {
    const times = hours([...workdays(4).flatMap(shift), 25 * 24 + 16, 25 * 24 + 17]);
    expect(place(times, wavy(times)).next(1)).toEqual(hours([28 * 24 + 8]));
  });

  it('four days on and four off are a schedule where the season says so', () => {
    const times = days(steps(80).filter((day) => day % 8 < 4));
    expect(place(times, wavy(times), { season: 4 }).values).toEqual(wavy(times));
  });
});

describe('a series logged on change', () => {
  const logged = (signal: number[], band: number) => {
    let last = Infinity;
    const kept = steps(signal.length).filter((step) => {
      const moved = Math.abs(signal[step] - last) > band;
      if (moved) last = signal[step];
      return moved;
    });
    const held = steps(kept.at(-1)! + 1).map((step) => signal[kept.findLast((row) => row <= step)!]);
    return {
      times: kept.map((step) => MONDAY + step * 15 * MINUTE),
      values: kept.map((step) => signal[step]),
      held,
    };
  };
  const signals: Record<string, (random: Random) => (step: number) => number> = {
    temperature: (random) => (step) => 20 + 5 * Math.sin(step / 15.3) + 0.1 * random.normal(),
    'whole degrees': (random) => (step) => Math.round(20 + 5 * Math.sin(step / 15.3) + 0.4 * random.normal()),
    'solar power': (random) => (step) =>
      Math.max(0, Math.sin((step * Math.PI) / 48)) * (80 + 9 * random.normal()),
    'a switch': (random) => {
      let on = 0;
      return () => (random.uniform() < 0.08 ? (on = 1 - on) : on);
    },
  };
  const sampled = (name: string) => steps(1000).map(signals[name](new Random(3)));

  it.each([
    ['temperature', 0.1],
    ['temperature', 1],
    ['whole degrees', 0],
    ['solar power', 0],
    ['solar power', 1],
    ['a switch', 0],
  ])('%s, on a change above %d, is carried forward', (name, band) => {
    const { times, values, held } = logged(sampled(name), band);
    const placed = place(times, values);
    expect([placed.spacing, placed.values]).toEqual(['hold', held]);
    expect(place(times, values, { spacing: 'gaps' }).values.some(Number.isNaN)).toBe(true);
  });

  it.each(Object.keys(signals))('%s with lost rows is not', (name) => {
    const signal = sampled(name);
    const random = new Random(4);
    for (const lost of [0.05, 0.3, 0.6]) {
      const kept = steps(1000).filter(() => random.uniform() > lost);
      const rows = [hours(kept), kept.map((step) => signal[step])] as const;
      expect([place(...rows).spacing, place(...rows, { spacing: 'hold' }).spacing]).toEqual(['gaps', 'hold']);
    }
  });
});

describe('a given step', () => {
  const step = parseDuration('15m');

  it('averages finer rows, as GROUP BY does', () => {
    const minutes = [5, 10, 15, 20, 25, 45, 50, 55];
    const placed = place(
      minutes.map((minute) => MONDAY + minute * MINUTE),
      minutes,
      { step },
    );
    expect([placed.values, placed.next(1)]).toEqual([[7.5, 20, NaN, 50], hours([1])]);
  });

  it('weighs held values by how long they held', () => {
    const times = [0, 1, 2, 3, 15, 20].map((minute) => MONDAY + minute * MINUTE);
    const { values } = place(times, [15, 15, 15, 0, 3, 6], { step, spacing: 'hold' });
    expect(values.map((value) => value.toFixed(9))).toEqual(['3.000000000', '5.000000000']);
  });

  it('makes calendar months of days', () => {
    const times = days(steps(91));
    const placed = place(times, steps(91), { step: parseDuration('1mo') });
    expect([placed.values, iso(placed.next(1))]).toEqual([[15, 45, 75], ['2024-04-01T00:00']]);
  });

  it('is refused where it would make up nearly all values', () =>
    expect(() => place(days([0, 1, 2]), [1, 2, 3], { step: parseDuration('1s') })).toThrow(
      /step=1s is far too short for rows that are 1d apart/,
    ));
});

describe('a rate that changed', () => {
  it('goes on at the slower one, with the finer rows thinned out', () => {
    const times = [...steps(400).map((step) => MONDAY + step * 15 * MINUTE), ...hours(steps(60, 100))];
    const placed = place(times, times);
    expect([placed.values, placed.next(1)]).toEqual([hours(steps(160)), hours([160])]);
  });

  it('goes on at the faster one, with the older rows in their places', () => {
    const times = [
      ...hours(steps(400)),
      ...steps(30).map((step) => MONDAY + 400 * HOUR + step * 15 * MINUTE),
    ];
    const placed = place(times, wavy(times));
    expect([placed.grid.stepMs, placed.stepOfRow.slice(398, 402)]).toEqual([
      15 * MINUTE,
      [1592, 1596, 1600, 1601],
    ]);
  });
});

it.each([30, 256, 300, 400, 512])(
  '%i rows a second are even, though milliseconds are too coarse for them',
  (rate) => {
    const times = steps(2000).map((row) => MONDAY + Math.round((row * 1000) / rate));
    expect(place(times, wavy(times)).values).toEqual(wavy(times));
  },
);

describe('rows from long ago', () => {
  const recent = steps(200).map((step) => MONDAY + 1000 * step);

  it('a stray row from 1970 is left out of a forecast', () =>
    expect(place([0, ...recent], [99, ...wavy(recent)]).values).toEqual(wavy(recent)));

  it('and still gets a step where every row needs one', () => {
    const { values, stepOfRow } = place([0, ...recent], [99, ...wavy(recent)], { everyRow: true });
    expect([values[stepOfRow[0]], values.slice(-200)]).toEqual([99, wavy(recent)]);
    expect(values.length).toBeLessThan(1000);
  });

  it('a gap of years is shortened by whole weeks, so that the seasons keep their phase', () => {
    const later = 5 * 8760 + 7;
    const times = hours([...steps(600), ...steps(30, later)]);
    const { stepOfRow, values, next } = place(times, wavy(times));
    expect([(later - stepOfRow[600]) % 168, next(1)]).toEqual([0, hours([later + 30])]);
    expect(values.length).toBeLessThan(630 + 168);
  });
});

it('missing= marks a value as a FLOAT series carries it', () =>
  expect(place(hours([0, 1, 2]), [1, Math.fround(-99.9), 3], { missing: -99.9 }).values).toEqual([
    1,
    NaN,
    3,
  ]));
