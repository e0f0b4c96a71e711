import { Random } from '../../../src/numeric/random.js';
import type { Architecture, Sizes } from '../../support/checkpoints.js';

export interface SizeCase {
  name: string;
  architecture: Architecture;
  sizes: Partial<Sizes>;
  horizon: number;
  columns: number[][];
  /** Sundial's, as [round][sample][step]. */
  noise?: number[][][];
}

const random = new Random(7);
const list = <T>(length: number, item: (index: number) => T) => Array.from({ length }, (_, i) => item(i));
const series = (length: number) => list(length, (t) => 3 * Math.sin(t / 5) + t / 200 + random.normal());
const noise = (rounds: number, samples: number, steps: number) =>
  list(rounds, () => list(samples, () => list(steps, () => random.normal())));

/** Odd sizes, a lone layer, and inputs and sample counts beyond one batch. */
export const SIZE_CASES: SizeCase[] = [
  {
    name: 'Timer-XL with outputs of three patches',
    architecture: 'timer_xl',
    sizes: { hidden: 30, inner: 101, layers: 3, heads: 3, patch: 7, output: 21 },
    horizon: 50,
    columns: [series(250)],
  },
  {
    name: 'Timer-XL with one layer and 900 tokens',
    architecture: 'timer_xl',
    sizes: { hidden: 192, inner: 200, layers: 1, heads: 2, patch: 4, output: 4 },
    horizon: 10,
    columns: [series(3601)],
  },
  {
    name: 'Sundial with 150 samples',
    architecture: 'sundial',
    sizes: {
      hidden: 18,
      inner: 35,
      layers: 1,
      heads: 1,
      patch: 5,
      output: 10,
      flowDepth: 1,
      samplingSteps: 3,
    },
    horizon: 25,
    columns: [series(83)],
    noise: noise(3, 150, 10),
  },
  {
    name: 'Sundial with 500 tokens',
    architecture: 'sundial',
    sizes: {
      hidden: 96,
      inner: 144,
      layers: 3,
      heads: 6,
      patch: 8,
      output: 24,
      flowDepth: 4,
      samplingSteps: 7,
    },
    horizon: 30,
    columns: [series(3997)],
    noise: noise(2, 4, 24),
  },
  {
    name: 'Chronos-2 with heads wider than the model and a hidden stretch',
    architecture: 'chronos2',
    sizes: { hidden: 25, inner: 33, layers: 3, heads: 5, headSize: 10, patch: 6, output: 24, context: 100 },
    horizon: 20,
    columns: [series(130), series(130).fill(NaN, 60, 85), series(130).fill(NaN, 0, 120)],
  },
  {
    name: 'Chronos-2 with one block and three levels',
    architecture: 'chronos2',
    sizes: {
      hidden: 96,
      inner: 100,
      layers: 1,
      heads: 1,
      patch: 4,
      context: 4000,
      quantiles: [0.2, 0.5, 0.7],
    },
    horizon: 9,
    columns: [series(2500)],
  },
];
