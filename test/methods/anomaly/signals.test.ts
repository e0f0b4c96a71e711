import { describe, expect, it } from 'vitest';
import { anomalyDetector } from '../../../src/methods/anomaly/index.js';
import { Random } from '../../../src/numeric/random.js';
import { drawFault, FAULTY, HEALTHY, isFound } from '../../support/plant-signals.js';
import { flaggedRows, label } from '../labelling.js';

describe('the anomaly detector on plant signals', () => {
  it.each(['white', 'walk', 'duty', 'counter', 'week', 'bursts'] as const)('flags nothing in %s', (name) => {
    expect(flaggedRows(label(anomalyDetector, HEALTHY[name](new Random(1))))).toEqual([]);
  });

  it.each(['three_spikes', 'stuck', 'missed_cycle', 'broken_relation'] as const)('finds %s', (name) => {
    const faulty = drawFault(FAULTY[name], 1);
    expect(isFound(faulty, Int32Array.from(label(anomalyDetector, faulty.columns)))).toBe(true);
  });
});
