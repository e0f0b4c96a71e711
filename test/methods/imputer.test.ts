import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import {
  squaredError,
  transformerColumns,
  withoutDays,
  withoutScatteredRows,
} from '../../bench/support/accuracy.js';
import { imputer } from '../../src/methods/imputer/index.js';
import { interpolateMissing } from '../../src/signal/values.js';
import { UNWATCHED } from '../../src/model/context.js';
import { Parameters } from '../../src/model/parameters.js';
import { doubleColumn } from '../../src/series/frame.js';
import { placeOnGrid } from '../../src/series/placement.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { expectClose } from './forecasting.js';
import { noisy, wave } from './signals.js';

function impute(columns: ArrayLike<number>[], parameters: Record<string, string> = {}) {
  const read = new Parameters(parameters);
  const frame = {
    times: BigInt64Array.from(Array.from(columns[0]).keys(), BigInt),
    columns: columns.map((column) => doubleColumn(Float64Array.from(column))),
  };
  const { series } = placeOnGrid(frame, { missing: read.number('missing'), everyRow: true });
  return imputer.configure(read)(series, UNWATCHED);
}

/** The squared error of the fill, as a share of linear interpolation's. */
const errorRatio = (truth: Float64Array[], gappy: Float64Array[]) =>
  squaredError(truth, impute(gappy)) / squaredError(truth, gappy.map(interpolateMissing));

function walk(rows: number, seed: number) {
  let level = 0;
  return noisy(rows, () => 0, 1, seed).map((step) => (level += step));
}

describe('imputer', () => {
  it('fills NaN and the marker, and leaves zeros alone', () => {
    expectClose(
      impute([[-2, -1, 0, -9999, 2, NaN, 4]], { missing: '-9999' })[0],
      [-2, -1, 0, 1, 2, 3, 4],
      1e-9,
    );
    expect([...impute([[1, 0, -9999]])[0]]).toEqual([1, 0, -9999]);
    expectClose(impute([[1, 0, 3]], { missing: '0' })[0], [1, 2, 3], 1e-9);
  });

  it('knows the marker as a FLOAT series carries it', () => {
    expectClose(impute([Float32Array.of(1, -999.9, 3)], { missing: '-999.9' })[0], [1, 2, 3], 1e-9);
    const doubles = [0.1, Math.fround(-999.9), 0.3];
    expect([...impute([doubles], { missing: '-999.9' })[0]]).toEqual(doubles);
  });

  it('gives finite fills and every other value bit for bit', () => {
    const cell = fc.oneof(fc.double({ noDefaultInfinity: true }), fc.constantFrom(0, -0, 1, NaN, NaN));
    const plain = fc.oneof(fc.integer({ min: 0, max: 3 }), fc.constant(NaN));
    const tables = fc
      .constantFrom(cell, plain)
      .chain((kind) => fc.array(fc.tuple(kind, kind, kind), { maxLength: 90, size: 'max' }));
    const property = fc.property(tables, fc.integer({ min: 1, max: 12 }), (rows, sp) => {
      const columns = [0, 1, 2].map((index) => [...rows.map((row) => row[index]), 2]);
      impute(columns, { sp: String(sp) }).forEach((filled, index) => {
        expect(filled.every(Number.isFinite)).toBe(true);
        expect([...filled]).toEqual(
          columns[index].map((value, row) => (Number.isNaN(value) ? filled[row] : value)),
        );
      });
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it('carries season and trend through long gaps and past both ends', () => {
    const signal = (row: number) => 3 * wave(24, row) + row / 50;
    const gappy = noisy(600, signal, 0.05).fill(NaN, 0, 20).fill(NaN, 200, 330).fill(NaN, 570);
    expectClose(impute([gappy])[0], noisy(600, signal, 0), 0.25);
  });

  it('fills a weekend from other weekends', () => {
    const truth = noisy(1200, (row) => (row % 168 < 120 ? 3 : 1) * (1 + wave(24, row)), 0.05);
    expectClose(impute([truth.slice().fill(NaN, 624, 672)])[0], truth, 0.4);
  });

  it('takes the shape of a gap from a column that moves with it', () => {
    const leader = walk(600, 1);
    const stranger = walk(600, 2);
    const follower = noisy(600, (row) => 100 - 2 * leader[row], 0.1);
    const gappy = follower.slice().fill(NaN, 100, 140).fill(NaN, 400, 430);
    expectClose(impute([stranger, gappy, leader])[1], follower, 0.5);
    expect(impute([stranger, gappy])[1]).toEqual(impute([gappy])[0]);
  });

  it('does not spread a spike into the gap beside it', () => {
    const truth = noisy(400, (row) => wave(24, row), 0.05);
    const [filled] = impute([truth.with(199, 1000).fill(NaN, 200, 210)]);
    expectClose(filled.subarray(200), truth.subarray(200), 0.25);
  });

  it('stays close to a straight line on a random walk, where that is best, and beats it on noise', () => {
    const wandering = [walk(2000, 3)];
    const level = [noisy(2000, () => 0, 1)];
    expect(errorRatio(wandering, withoutScatteredRows(wandering, 0.2))).toBeLessThan(1.03);
    expect(errorRatio(level, withoutScatteredRows(level, 0.2))).toBeLessThan(0.8);
  });

  it('does not dip under a floor that the series rests at', () => {
    const solar = noisy(500, (row) => wave(24, row), 0.2).map((value) => Math.max(0, value));
    expect(Math.min(...impute([solar.fill(NaN, 100, 170)])[0])).toBe(0);
  });

  it.each([
    [1e-200, 0],
    [1e200, 0],
    [1, 1e9],
  ])('follows a scale of %f and a shift of %f', (scale, shift) => {
    const gappy = noisy(300, (row) => wave(12, row), 0.2).fill(NaN, 50, 70);
    const [moved] = impute([gappy.map((value) => value * scale + shift)]);
    expectClose(
      moved.map((value) => (value - shift) / scale),
      impute([gappy])[0],
      1e-4,
    );
  });

  it('fills from a single value, and names a column that has none', () => {
    expect([...impute([[NaN, 7.5, NaN]])[0]]).toEqual([7.5, 7.5, 7.5]);
    expect(() =>
      impute(
        [
          [1, 2],
          [-1, -1],
        ],
        { missing: '-1' },
      ),
    ).toThrow(/column 2 needs at least 1 row/);
    expect(() => impute([[1]], { missing: 'none' })).toThrow(/missing must be a number/);
  });
});

describeShared('imputer on public data', () => {
  it('has at most 0.4 of the squared error of straight lines on missing days of the transformer data', () => {
    const truth = transformerColumns();
    expect(errorRatio(truth, withoutDays(truth, 120))).toBeLessThan(0.4);
  });

  it('beats straight lines on scattered gaps', () => {
    const truth = transformerColumns();
    expect(errorRatio(truth, withoutScatteredRows(truth, 0.1))).toBeLessThan(0.9);
  });

  it('fills a hole in each hard series with a value of its range', () => {
    for (const {
      columns: [column],
    } of JSON.parse(readFileSync(sharedPath('cases', 'hard-series.json'), 'utf8'))) {
      const low = Math.min(...column);
      const high = Math.max(...column);
      const hole = column.length >> 1;
      const [filled] = impute([column.with(hole, NaN)]);
      expectClose([filled[hole]], [(low + high) / 2], 0.6 * (high - low));
    }
  });
});
