import { describe, expect, it } from 'vitest';
import { Random } from '../../../src/numeric/random.js';
import { MORE_HEALTHY } from '../../support/more-signals.js';
import { duty, HEALTHY, white } from '../../support/plant-signals.js';
import { HOUR, START } from '../../support/run-model.js';
import { detect } from './detect.js';

const SEEDS = [1, 2, 3, 4, 5, 6, 7, 8];
const NORMAL = { normal_rows: 400 };

/** White noise round a level that each row is given. */
const around = (seed: number, level: (row: number) => number) =>
  white(new Random(seed))
    .slice(0, 1200)
    .map((value, row) => value + level(row));

const during = (from: number, to: number, size: number) => (row: number) =>
  row >= from && row < to ? size : 0;

async function countOf(holds: (seed: number) => Promise<boolean>) {
  let count = 0;
  for (const seed of SEEDS) count += Number(await holds(seed));
  return count;
}

describe('anomaly_detector after a few hundred normal rows', () => {
  const { white: plain, persistent, walk, ramp, rounded } = HEALTHY;
  const { slow_ramp, smooth, noisy_walk, batches, on_off } = MORE_HEALTHY;
  it.each(
    Object.entries({
      plain,
      persistent,
      walk,
      ramp,
      rounded,
      slow_ramp,
      smooth,
      noisy_walk,
      batches,
      on_off,
    }),
  )('leaves %s alone', async (_, signal) => {
    const isQuiet = async (seed: number) =>
      (await detect([signal(new Random(seed))[0].slice(0, 1000)], NORMAL)).flagged.length === 0;
    expect(await countOf(isQuiet)).toBeGreaterThanOrEqual(7);
  });

  it.each([1.5, -1.5])('flags a step of %d deviations for as long as it lasts', async (size) => {
    const isRight = async (seed: number) => {
      const { flagged } = await detect([around(seed, during(600, 900, size))], NORMAL);
      return flagged[0] >= 600 && flagged.at(-1)! < 920 && flagged.length > 240;
    };
    expect(await countOf(isRight)).toBeGreaterThanOrEqual(7);
  });

  it('finds a small lasting shift, even one whose single rows are excused', async () => {
    const values = white(new Random(1))
      .slice(0, 900)
      .map((value, row) => Math.round(0.4 * value) - (row === 100 || row >= 600 ? 3 : 0));
    const { flagged } = await detect([values], NORMAL);
    expect(flagged[0]).toBeGreaterThanOrEqual(600);
    expect(flagged.length).toBeGreaterThan(280);
  });

  it('keeps a step flagged through a wild reading', async () => {
    const values = around(1, during(600, 900, 1.8)).with(750, -1e9);
    const { labels } = await detect([values], NORMAL);
    expect(labels.slice(650, 900)).not.toContain(0);
    expect(labels.slice(930)).not.toContain(1);
  });

  it('sees no step in the way back to the normal level', async () => {
    const sags = (row: number) => (row < 1000 ? -Math.max(0, row - 400) / 450 : 0);
    const isQuiet = async (seed: number) =>
      !(await detect([around(seed, sags)], NORMAL)).labels.slice(1010).includes(1);
    expect(await countOf(isQuiet)).toBeGreaterThanOrEqual(7);
  });

  it('lets a machine settle a little off its old level after a large fault', async () => {
    const level = (row: number) => (row < 600 ? 0 : row < 800 ? 40 : 1.3);
    const isQuiet = async (seed: number) =>
      (await detect([around(seed, level).slice(0, 1000)], NORMAL)).flagged.filter((row) => row > 820).length <
      20;
    expect(await countOf(isQuiet)).toBeGreaterThanOrEqual(7);
  });

  it('takes a trend that went on during a gap for no step', async () => {
    const stepOf = (row: number) => (row < 700 ? row : row + 1200);
    const times = Array.from({ length: 900 }, (_, row) => START + (stepOf(row) * HOUR) / 4);
    const isQuiet = async (seed: number) =>
      (await detect([around(seed, (row) => 0.008 * stepOf(row)).slice(0, 900)], NORMAL, times)).flagged
        .length === 0;
    expect(await countOf(isQuiet)).toBeGreaterThanOrEqual(6);
  });

  it('finds a pump that stays on, from a few of its cycles', async () => {
    const isFound = async (seed: number) => {
      const values = duty(new Random(seed)).slice(0, 1200);
      values.set(around(seed, () => 50).subarray(0, 400), 800);
      return (await detect([values], { normal_rows: 700 })).flagged.some((row) => row >= 800);
    };
    expect(await countOf(isFound)).toBeGreaterThanOrEqual(7);
  });
});
