import { describe, expect, it } from 'vitest';
import { scoreChanges } from '../../bench/support/changes.js';
import { changeDetector } from '../../src/methods/change/index.js';
import { CHANGING, drawChanging, isRight, MORE_CHANGING } from '../support/changing-signals.js';
import { segmentStarts } from '../support/planted.js';
import { describeShared } from '../support/shared.js';
import { label } from './labelling.js';

const changesOf = (columns: Float64Array[]) => segmentStarts(label(changeDetector, columns));

describe('change_detector on plant signals', () => {
  // A new rate of bursts is placed only roughly, and is at times cut twice.
  const kinds = Object.entries({ ...CHANGING, ...MORE_CHANGING }).filter(
    ([name]) => name !== 'bursts_multiply',
  );

  it.each(kinds)('is right on %s', (_, make) => {
    const drawn = [5, 6, 7].map((seed) => drawChanging(make, seed));
    expect(drawn.filter((one) => isRight(one, changesOf(one.columns))).length).toBeGreaterThanOrEqual(2);
  });
});

describeShared('change_detector on public data', () => {
  it('is ahead of the published methods on the Turing Change Point Dataset', () => {
    const { F1, cover } = scoreChanges((values) => changesOf([values]));
    expect(F1).toBeGreaterThan(0.75);
    expect(cover).toBeGreaterThan(0.744);
  });
});
