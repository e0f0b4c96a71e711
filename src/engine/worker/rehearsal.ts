import { setTimeout as sleep } from 'node:timers/promises';
import { collectWhenQuiet } from '../../base/garbage.js';
import { loadMethod } from '../../catalog.js';
import { UNWATCHED } from '../../model/context.js';
import { Parameters } from '../../model/parameters.js';
import { untimedSeries } from '../../series/series.js';
import { WAVE } from '../sample.js';

/** The models whose first calls V8 would run at half the speed. Rehearsing all would add to an idle node's memory. */
const REHEARSED: Record<string, Record<string, string>> = { gaussian_hmm: { n_components: '3' }, stray: {} };
const ROUNDS = 24;
const ROWS = 1500;
const DELAY_MS = 200;

/** Runs them on made-up rows while the worker has nothing to do, so that their loops are compiled before a user calls. */
export async function rehearse(isIdle: () => boolean): Promise<void> {
  await sleep(DELAY_MS, undefined, { ref: false });
  for (const [id, parameters] of Object.entries(REHEARSED)) {
    const model = await loadMethod(id);
    for (let round = 0; round < ROUNDS && model.task === 'detect' && isIdle(); round++) {
      const values = new Float64Array(ROWS + round).map((_, row) => WAVE(row, round));
      model.configure(new Parameters(parameters))(untimedSeries(values), UNWATCHED);
      await sleep(1, undefined, { ref: false });
    }
  }
  collectWhenQuiet();
}
