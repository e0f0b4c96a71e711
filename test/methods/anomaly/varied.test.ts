import { describe, expect, it } from 'vitest';
import { Random } from '../../../src/numeric/random.js';
import { MORE_HEALTHY } from '../../support/more-signals.js';
import {
  autoregression,
  poisson,
  rowsOf,
  stretches,
  wave,
  white,
  whole,
} from '../../support/plant-signals.js';
import { detect } from './detect.js';

/** Of 20 seeds, those whose flagged rows are `right`. */
async function countOf(
  make: (random: Random) => Float64Array,
  parameters: object,
  right: (flagged: number[]) => boolean,
) {
  let count = 0;
  for (let seed = 1; seed <= 20; seed++)
    count += Number(right((await detect([make(new Random(seed))], parameters)).flagged));
  return count;
}

const none = (flagged: number[]) => flagged.length === 0;
const within = (start: number, end: number) => (flagged: number[]) =>
  flagged.length > 0 && flagged.every((row) => row >= start && row < end);

describe('anomaly_detector on a few hundred rows', () => {
  it('finds a step in noise with a short memory', async () => {
    const stepping = (random: Random) =>
      autoregression(random, 0.5)
        .slice(0, 300)
        .map((value, row) => value - (row >= 250 ? 6 : 0));
    expect(await countOf(stepping, {}, within(230, 300))).toBeGreaterThanOrEqual(18);
  });

  it('finds a spike after 80 normal rows', async () => {
    const spiked = (random: Random) => autoregression(random, 0.5).slice(0, 240).with(200, 10);
    expect(await countOf(spiked, { normal_rows: 80 }, within(200, 205))).toBeGreaterThanOrEqual(19);
  });

  it('leaves small counts alone', async () => {
    const counts = (random: Random) => rowsOf(() => poisson(random, 2)).slice(0, 300);
    expect(await countOf(counts, {}, none)).toBe(20);
  });

  it('leaves a reading alone that touches the end of its scale', async () => {
    const clipped = (random: Random) => MORE_HEALTHY.clipped(random)[0].slice(0, 800);
    expect(await countOf(clipped, {}, none)).toBeGreaterThanOrEqual(18);
  });
});

/** Heat, hold and cool, with waits of any length between. */
function batches(random: Random, heightAt: (row: number) => number) {
  const values: number[] = [];
  while (values.length < 4000) {
    const height = heightAt(values.length);
    for (let left = whole(random, 10, 40); left > 0; left--) values.push(0);
    for (let row = 0; row < 20; row++) values.push((height * row) / 20);
    for (let left = whole(random, 35, 45); left > 0; left--) values.push(height);
    for (let row = 0; row < 30; row++) values.push(height * Math.exp(-row / 6));
  }
  return Float64Array.from(values, (value) => value + 0.4 * random.normal());
}

describe.each([{}, { normal_rows: 2016 }])('anomaly_detector with %o', (parameters) => {
  it('finds a cold batch among batches that nearly keep time', async () => {
    const cold = (random: Random) => batches(random, (row) => (row >= 3000 && row < 3140 ? 35 : 55));
    expect(await countOf(cold, parameters, within(2950, 3400))).toBeGreaterThanOrEqual(19);
  });

  it('mostly leaves a staged machine alone that is off for twice as long as before', async () => {
    const isOff = (stretch: number) => stretch % 12 === 5;
    const staged = (random: Random) =>
      stretches((stretch) =>
        isOff(stretch) ? whole(random, 30, 100) * (stretch > 40 ? 2 : 1) : whole(random, 20, 100),
      ).map((stretch) => (isOff(stretch) ? 0 : (1 + (stretch % 3)) * (25 + 0.4 * random.normal())));
    expect(await countOf(staged, parameters, none)).toBeGreaterThanOrEqual(12);
  });

  it('finds a weekly job that fails to run', async () => {
    const isDue = (row: number) => row % 168 >= 100 && row % 168 < 104;
    const skipping = (random: Random) =>
      white(random).map((value, row) => value + (isDue(row) && Math.floor(row / 168) !== 18 ? 40 : 0));
    expect(await countOf(skipping, parameters, within(3124, 3200))).toBeGreaterThanOrEqual(18);
  });

  it('lets a steady reading flicker by one step, but not move by two', async () => {
    const flickering = (random: Random) =>
      autoregression(random, 0.9).map((value) => Math.round(21.2 + 0.15 * value));
    expect(await countOf(flickering, parameters, none)).toBeGreaterThanOrEqual(18);
    const moved = (random: Random) => flickering(random).map((value, row) => value + (row >= 3500 ? 2 : 0));
    expect(
      await countOf(moved, parameters, (flagged) => flagged.some((row) => row >= 3500)),
    ).toBeGreaterThanOrEqual(18);
  });

  it.each([12, 30])('finds a loop that hunts every %d rows between changes of set point', async (period) => {
    const hunting = (random: Random) => {
      const noise = white(random);
      let target = 50;
      let left = 0;
      let level = 50;
      return rowsOf((row) => {
        if (left-- === 0) [target, left] = [[40, 50, 65][random.index(3)], whole(random, 40, 160)];
        level += 0.3 * (target - level);
        return level + 0.3 * noise[row] + (row >= 3000 && row < 3200 ? 2.5 * wave(row, period) : 0);
      });
    };
    expect(await countOf(hunting, parameters, within(2900, 3300))).toBeGreaterThanOrEqual(18);
  });
});
