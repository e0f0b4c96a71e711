import { setTimeout as sleep } from 'node:timers/promises';
import { collectWhenQuiet } from '../../base/garbage.js';
import { loadMethod } from '../../catalog.js';
import { UNWATCHED } from '../../model/context.js';
import { Parameters } from '../../model/parameters.js';
import { untimedSeries } from '../../series/series.js';
import { WAVE } from '../sample.js';

const ROUNDS = 24;
const ROWS = 1500;
const DELAY_MS = 200;

/**
 * Fits an HMM to made-up rows while the worker has nothing to do. Of all models, V8 takes longest to compile its loops,
 * which would halve the speed of its first calls. Rehearsing the others too would take an idle node past 100 MB.
 */
export async function rehearse(isIdle: () => boolean): Promise<void> {
  await sleep(DELAY_MS, undefined, { ref: false });
  const model = await loadMethod('gaussian_hmm');
  for (let round = 0; round < ROUNDS && model.task === 'detect' && isIdle(); round++) {
    const values = new Float64Array(ROWS + round).map((_, row) => WAVE(row, round));
    model.configure(new Parameters({ n_components: '3' }))(untimedSeries(values), UNWATCHED);
    await sleep(1, undefined, { ref: false });
  }
  collectWhenQuiet();
}
