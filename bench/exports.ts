// Exported models: how many give their library's numbers, and the time of a .pt2 against PyTorch's own ONNX export.
// `npm run bench -- exports [FOLDER]` keeps the exports in FOLDER, and makes only the sets that are not there yet.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf } from '../src/base/errors.js';
import { sampleFrame } from '../src/engine/sample.js';
import { median } from '../src/numeric/statistics.js';
import { casesIn, withNetwork, worstError } from '../test/support/networks.js';
import { printTable } from './support/measure.js';

const root = resolve(process.argv[2] ?? '.cache/exports');
const ROUNDS = 400;

function exported(set: string, script: string): string[] {
  const folder = join(root, set);
  const path = fileURLToPath(new URL(`peers/exports/${script}`, import.meta.url));
  const env = { ...process.env, OMP_NUM_THREADS: '1', HF_HUB_OFFLINE: '1' };
  if (!existsSync(folder))
    spawnSync(process.env.PYTHON ?? 'python3', ['-B', path, folder], { env, stdio: 'inherit' });
  if (!existsSync(folder)) throw new Error(`${script} failed. Set PYTHON to a Python that has its packages.`);
  return readdirSync(folder);
}

const outcomes = [];
for (const name of exported('cases', 'make.py')) {
  const folder = join(root, 'cases', name);
  const outcome = await withNetwork(folder, async ({ run }) =>
    (await worstError(casesIn(folder), run)) <= 1 ? 'right' : 'differs',
  ).catch((error: unknown) => `refused: ${messageOf(error)}`);
  outcomes.push({ name, outcome });
}
const others = outcomes.filter(({ outcome }) => outcome !== 'right');
console.log(
  `\n${outcomes.length - others.length} of ${outcomes.length} exports give their library's numbers.`,
);
if (others.length > 0) printTable('The others', others);

const rows = [];
for (const name of exported('timed', 'timed.py')) {
  const folder = join(root, 'timed', name);
  const timeBoth = async (...networks) => {
    const frame = sampleFrame(networks[0].signature.inputShape);
    const times = networks.map((): number[] => []);
    // In turns, so that both meet the same load.
    for (let round = 0; round < ROUNDS; round++) {
      for (const [index, { runFrame }] of networks.entries()) {
        const start = performance.now();
        await runFrame(frame);
        times[index].push(performance.now() - start);
      }
    }
    return times.map((all) => median(all.slice(ROUNDS / 4)));
  };
  const [pt2, onnx] = await withNetwork(
    folder,
    (converted) =>
      withNetwork(folder, (original) => timeBoth(converted, original), { chosenFile: 'model.onnx' }),
    { chosenFile: 'model.pt2' },
  );
  rows.push({ model: name, '.pt2, ms': pt2, 'ONNX, ms': onnx, ratio: (pt2 / onnx).toFixed(2) });
}
printTable('One call on 96 rows of 7 columns, on one thread', rows);
