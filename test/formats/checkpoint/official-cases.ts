import { Random } from '../../../src/numeric/random.js';
import type { CheckpointOptions, Shapes } from '../../support/checkpoints.js';

export interface OfficialCase extends CheckpointOptions {
  name: string;
  architecture: 'moirai2' | 'toto';
  horizon: number;
  columns: number[][];
  /** Toto draws this many paths too. */
  samples?: number;
}

const random = new Random(11);
const series = (length: number, level = 2, spread = 1) =>
  Array.from({ length }, (_, t) => level + spread * (3 * Math.sin(t / 5) + t / 200 + random.normal()));

function withoutXFormersNames(shapes: Shapes) {
  for (const [name, dims] of [...shapes]) {
    shapes.delete(name);
    shapes.set(name.replace('mlp.0.w12', 'mlp.0').replace('mlp.0.w3', 'mlp.2'), dims);
  }
}

const moirai = {
  architecture: 'moirai2',
  sizes: { hidden: 128, inner: 70, layers: 3, context: 8192 },
} as const;
const toto = { architecture: 'toto', sizes: { hidden: 48, heads: 3, layers: 4, acrossEvery: 4 } } as const;

// prettier-ignore
export const OFFICIAL_CASES: OfficialCase[] = [
  { ...moirai, name: 'Moirai in one pass', horizon: 40, columns: [series(320)] },
  { ...moirai, name: 'Moirai over three passes, from a padded patch', horizon: 140, columns: [series(203, 40)] },
  { ...moirai, name: 'Moirai from less than a patch, in small units', horizon: 20, columns: [series(9, 0.1, 0.02)] },
  { ...moirai, name: 'Moirai with short gaps', horizon: 70, columns: [series(96).fill(NaN, 40, 43).fill(NaN, 90, 92)] },
  { ...moirai, name: 'Moirai with three levels and 450 tokens', sizes: { patch: 4, output: 8, context: 2048, quantiles: [0.2, 0.5, 0.9] }, horizon: 19, columns: [series(1800)] },
  { ...toto, name: 'Toto in one pass', horizon: 20, columns: [series(256)] },
  { ...toto, name: 'Toto over five passes, from a padded patch', horizon: 150, columns: [series(333, 40)] },
  { ...toto, name: 'Toto from less than a patch, in small units', horizon: 40, columns: [series(9, 1, 0.2)] },
  { ...toto, name: 'Toto on three columns', horizon: 70, columns: [series(200), series(200, -9, 5), series(200, 1, 0.1)] },
  { ...toto, name: 'Toto with its layers across columns first, saved without xFormers', sizes: { layers: 4, acrossEvery: 2, acrossFirst: true }, editShapes: withoutXFormersNames, horizon: 70, columns: [series(100), series(100)] },
  { ...toto, name: 'Toto with no layer across columns and 500 tokens', sizes: { patch: 4, acrossEvery: -1 }, horizon: 14, columns: [series(2000)] },
  { ...toto, name: 'Toto with samples', sizes: { patch: 8 }, horizon: 20, columns: [series(24), series(24)], samples: 20_000 },
];
