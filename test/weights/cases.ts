// Generated inputs for the published Chronos-2. make-reference.ts has Amazon's package forecast them.
import { Random } from '../../src/numeric/random.js';

export const LEVELS = [0.1, 0.5, 0.9];

export interface WeightsCase {
  name: string;
  horizon: number;
  targets: number[][];
  /** Over the history, and with `known` over the horizon too. */
  covariates: number[][];
  known?: boolean;
}

function load(seed: number, rows: number, period = 24) {
  const random = new Random(seed);
  let weather = 0;
  return Array.from({ length: rows }, (_, row) => {
    weather = 0.95 * weather + random.normal();
    return 100 * seed + 20 * Math.sin((2 * Math.PI * row) / period) + 3 * weather + row / 50;
  });
}

const withGaps = (values: number[]) =>
  values.map((value, row) => ((row > 200 && row < 260) || row % 17 === 3 ? NaN : value));
const driver = load(5, 524, 37);
const driven = load(6, 500).map((value, row) => value + 2 * driver[row]);

export const CASES: WeightsCase[] = [
  { name: 'one column', horizon: 48, targets: [load(1, 720)], covariates: [] },
  { name: 'a few rows', horizon: 5, targets: [load(1, 13)], covariates: [] },
  { name: 'gaps', horizon: 30, targets: [withGaps(load(2, 500))], covariates: [] },
  {
    name: 'several columns',
    horizon: 24,
    targets: [load(1, 400), withGaps(load(3, 400)), load(4, 400, 50)],
    covariates: [],
  },
  {
    name: 'covariates with their future',
    horizon: 24,
    targets: [driven],
    covariates: [driver, load(7, 524)],
    known: true,
  },
  { name: 'past covariates', horizon: 24, targets: [driven], covariates: [driver.slice(0, 500)] },
  { name: 'more rows than it reads', horizon: 16, targets: [load(2, 8300)], covariates: [] },
];
