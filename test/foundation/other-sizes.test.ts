import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { writeCheckpoint } from '../support/checkpoints.js';
import { scratchFolder } from '../support/scratch.js';
import { SIZE_CASES } from './other-sizes.js';
import { forecast, largestDifference, load, sundialWithNoise, toSeries } from './support.js';

// From bench/peers/foundation.py under PyTorch 2.7.1, in float64.
const { outputs } = JSON.parse(readFileSync(new URL('fixtures/other-sizes.json', import.meta.url), 'utf8'));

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
        outputs[name].flat(),
      ),
    ).toBeLessThan(1e-4);
  });
});
