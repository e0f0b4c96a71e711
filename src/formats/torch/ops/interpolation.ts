import { check, Unsupported } from '../errors.js';
import { add, mul } from '../tensor/arithmetic.js';
import { constant, type Expr, node } from '../tensor/expr.js';
import { take } from '../tensor/layout.js';
import { layerOperands } from '../tensor/promotion.js';
import { type Dims, range, repeated } from '../tensor/shape.js';
import { op, type Operator } from './operator.js';

interface Resize {
  from: number;
  to: number;
  /** The factor that was asked for, which then counts in place of the ratio of the lengths. */
  factor?: number;
  alignCorners: boolean;
  /** Rounds as the tensor's type does, since PyTorch computes positions in it. */
  round(value: number): number;
}

/** For a position of the result, the entries that it is made of and their weights. */
type Kernel = (position: number, resize: Resize) => { first: number; weights: number[] };

const stepOf = ({ from, to, factor, round }: Resize): number => round(factor ? 1 / factor : from / to);

function centreOf(position: number, resize: Resize): number {
  const { from, to, alignCorners, round } = resize;
  if (alignCorners) return to > 1 ? round(round((from - 1) / (to - 1)) * position) : 0;
  return round(stepOf(resize) * (position + 0.5) - 0.5);
}

/** PyTorch finds the nearest entry in float32, whatever the tensor's type. */
const nearestTo =
  (offset: number): Kernel =>
  (position, resize) => ({
    first: Math.floor(Math.fround((position + offset) * stepOf({ ...resize, round: Math.fround }))),
    weights: [1],
  });

const nearest = nearestTo(0);

const linear: Kernel = (position, resize) => {
  const centre = Math.max(centreOf(position, resize), 0);
  return { first: Math.floor(centre), weights: [1 - (centre % 1), centre % 1] };
};

const CUBIC_SHARPNESS = -0.75;

const cubic: Kernel = (position, resize) => {
  const centre = centreOf(position, resize);
  const first = Math.floor(centre) - 1;
  const a = CUBIC_SHARPNESS;
  const weightAt = (d: number): number =>
    d <= 1 ? ((a + 2) * d - (a + 3)) * d * d + 1 : a * (((d - 5) * d + 8) * d - 4);
  return { first, weights: range(4, first).map((entry) => weightAt(Math.abs(centre - entry))) };
};

function resizeAxis(x: Expr, axis: number, kernel: Kernel, resize: Resize): Expr {
  const { from, to } = resize;
  check(from > 0 && to > 0, 'a length is zero');
  if (kernel === linear && from === to) return x;
  const terms = kernel(0, resize).weights.map((_, tap, { length }) => {
    const entries = take(x, axis, [to], (position) =>
      Math.min(Math.max(kernel(position, resize).first + tap, 0), from - 1),
    );
    const shape = [to, ...repeated(1, x.rank - 1 - axis)];
    return length === 1
      ? entries
      : mul(
          entries,
          constant(x.dtype, shape, (position) => kernel(position, resize).weights[tap]),
        );
  });
  return terms.reduce(add);
}

function resized(
  x: Expr,
  kernel: Kernel,
  size: Dims | undefined,
  factors: (number | undefined)[] = [],
  alignCorners = false,
): Expr {
  const lengths = x.shape.slice(2);
  check((size ?? factors).length === lengths.length, 'the size does not fit the dimensions');
  const round = x.dtype === 'float64' ? Number : Math.fround;
  return lengths.reduce((result, from, index) => {
    const factor = factors[index];
    const to = size?.[index] ?? Math.floor(from * (factor ?? 0));
    // PyTorch heeds such a factor for some sizes of image and ignores it for others.
    if (
      kernel === nearest &&
      lengths.length > 1 &&
      factor &&
      factor * from !== to &&
      [from, 2 * from].includes(to)
    )
      throw new Unsupported(`scale_factor ${factor}`);
    return resizeAxis(result, index + 2, kernel, { from, to, factor, alignCorners, round });
  }, x);
}

const picking = (names: string, kernel: Kernel): Operator[] => [
  op(names, 'Tensor input, ints? output_size, floats? scale_factors', (x, size, factors) =>
    resized(x, kernel, size, factors),
  ),
  op(
    names,
    'Tensor self, ints output_size, float? first, float? second, float? third',
    (x, size, ...factors) => resized(x, kernel, size, factors),
  ),
];

const blending = (names: string, kernel: Kernel): Operator[] => [
  op(
    names,
    'Tensor input, ints? output_size, bool align_corners, floats? scale_factors',
    (x, size, align, factors) => resized(x, kernel, size, factors, align),
  ),
  op(
    names,
    'Tensor self, ints output_size, bool align_corners, float? first, float? second, float? third',
    (x, size, align, ...factors) => resized(x, kernel, size, factors, align),
  ),
];

function sampleGrid(x: Expr, grid: Expr, mode: number, padding: number, alignCorners: boolean): Expr {
  if (x.rank !== 4 || mode > 1) throw new Unsupported('bicubic, or of a volume');
  check(grid.rank === 4 && grid.shape[3] === 2 && grid.shape[0] === x.shape[0], 'the grid does not fit');
  const type = { dtype: x.dtype, shape: [...x.shape.slice(0, 2), ...grid.shape.slice(1, 3)] };
  return node('GridSample', layerOperands(x, grid), type, {
    mode: ['linear', 'nearest'][mode],
    padding_mode: ['zeros', 'border', 'reflection'][padding],
    align_corners: Number(alignCorners),
  });
}

export const INTERPOLATION: Operator[] = [
  ...picking('upsample_nearest1d upsample_nearest2d upsample_nearest3d', nearest),
  ...picking('_upsample_nearest_exact1d _upsample_nearest_exact2d _upsample_nearest_exact3d', nearestTo(0.5)),
  ...blending('upsample_linear1d upsample_bilinear2d upsample_trilinear3d', linear),
  ...blending('upsample_bicubic2d', cubic),
  op(
    'grid_sampler',
    'Tensor input, Tensor grid, int interpolation_mode, int padding_mode, bool align_corners',
    sampleGrid,
  ),
];
