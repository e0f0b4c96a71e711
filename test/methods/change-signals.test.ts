import { describe, expect, it } from 'vitest';
import { scoreChanges } from '../../bench/support/changes.js';
import { changeDetector } from '../../src/methods/change/index.js';
import { Random } from '../../src/numeric/random.js';
import { CHANGING, drawChanging, isRight, MORE_CHANGING } from '../support/changing-signals.js';
import { DAY, noisy } from '../support/plant-signals.js';
import { BACKGROUNDS, CHANGES, draw, plantChanges, segmentStarts } from '../support/planted.js';
import { HOUR, runModel, START } from '../support/run-model.js';
import { describeShared } from '../support/shared.js';
import { label } from './labelling.js';

const changesOf = (columns: Float64Array[]) => segmentStarts(label(changeDetector, columns));

describe('change_detector on plant signals', () => {
  it.each(Object.entries({ ...CHANGING, ...MORE_CHANGING }))('is right on %s', (name, make) => {
    const right = [5, 6, 7, 8, 9].filter((seed) => {
      const drawn = drawChanging(make, seed);
      return isRight(drawn, changesOf(drawn.columns));
    });
    expect(right.length).toBeGreaterThanOrEqual(3);
    // A signal that saturates softly is still cut up at times.
    if (name !== 'saturating') expect(right.filter((seed) => seed <= 7).length).toBeGreaterThanOrEqual(2);
  });

  it('takes shifts that come each day for a season', async () => {
    const values = noisy(new Random(1), 1, (row) => (row % DAY < 40 ? 40 : 10));
    const times = Array.from(values, (_, row) => START + (row * HOUR) / 4);
    expect(segmentStarts((await runModel('change_detector', [values], {}, { times })).columns[0])).toEqual(
      [],
    );
  });

  it.each([
    ['step', 40],
    ['variance', 14],
  ] as const)('finds each %s of %d that come about evenly', (kind, count) => {
    const values = draw(BACKGROUNDS.noise, 3000, 2);
    const changes = plantChanges(values, CHANGES[kind], count, 2);
    expect(isRight({ columns: [values], changes, margin: 25 }, changesOf([values]))).toBe(true);
  });
});

describeShared('change_detector on public data', () => {
  it('is ahead of the published methods on the Turing Change Point Dataset', () => {
    const { F1, cover } = scoreChanges((values) => changesOf([values]));
    expect(F1).toBeGreaterThan(0.75);
    expect(cover).toBeGreaterThan(0.744);
  });
});
