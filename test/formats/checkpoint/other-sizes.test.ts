import { describe, expect, it } from 'vitest';
import { writeCheckpoint } from '../../support/checkpoints.js';
import { scratchFolder } from '../../support/scratch.js';
import { SIZE_CASES } from './other-sizes.js';
import {
  forecast,
  largestDifference,
  load,
  pyTorchForecasts,
  sundialWithNoise,
  toSeries,
} from './support.js';

describe.each(['F32', 'F16', 'BF16'] as const)('a checkpoint in %s matches PyTorch', (precision) => {
  it.each(SIZE_CASES)('$name', async ({ name, architecture, sizes, horizon, columns, noise }) => {
    const folder = await writeCheckpoint(scratchFolder(), architecture, { sizes, precision });
    const request = { columns: columns.map(toSeries), horizon };
    const actual = noise
      ? [await sundialWithNoise(folder, request, noise)]
      : await forecast(await load(folder), request);
    expect(
      largestDifference(
        actual.flatMap((column) => [...column]),
        pyTorchForecasts(name).flat(),
      ),
    ).toBeLessThan(1e-4);
  });
});
