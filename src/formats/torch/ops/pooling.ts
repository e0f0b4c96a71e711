import { check, Unsupported } from '../errors.js';
import { div, isNan, where } from '../tensor/arithmetic.js';
import { constant, type Expr, node, positions } from '../tensor/expr.js';
import { expand, gatherElements, reshape, scatterElements, squeeze } from '../tensor/layout.js';
import { full } from '../tensor/promotion.js';
import { argExtremum, extremum, mean, sum } from '../tensor/reductions.js';
import { type Dims, range, repeated, sizeOf } from '../tensor/shape.js';
import { tape } from '../tensor/tape.js';
import { isFloat } from '../tensor/dtype.js';
import { checkedIndices } from '../tensor/indices.js';
import { op, type Operator } from './operator.js';
import { gatherWindows, perDimension, slidingWindows, type Windows } from './windows.js';

function lengthsOf(x: Expr, rank: number): Dims {
  check(x.rank === rank + 1 || x.rank === rank + 2, `the input needs ${rank + 1} or ${rank + 2} dimensions`);
  return x.shape.slice(-rank);
}

function poolWindows(
  lengths: Dims,
  kernel: Dims,
  stride: Dims | undefined,
  padding: Dims,
  dilation: Dims,
  roundUp: boolean,
): Windows[] {
  const [sizes, strides, pads, dilations] = [kernel, stride?.length ? stride : kernel, padding, dilation].map(
    (values) => perDimension(values, lengths.length),
  );
  return lengths.map((length, axis) =>
    slidingWindows(
      length,
      {
        size: sizes[axis],
        stride: strides[axis],
        dilation: dilations[axis],
        before: pads[axis],
        after: pads[axis],
      },
      roundUp,
    ),
  );
}

function adaptiveWindows(lengths: Dims, counts: Dims): Windows[] {
  return perDimension(counts, lengths.length).map((count, axis) => {
    const length = lengths[axis];
    const at = (window: number, place: number): number => {
      const entry = Math.floor((window * length) / count) + place;
      return entry < Math.ceil(((window + 1) * length) / count) ? entry : -1;
    };
    return { count, size: Math.ceil(length / count) + Number(length % count !== 0), at };
  });
}

/** The windows with all their places in one last dimension. */
function flatWindows(x: Expr, windows: Windows[], fill: number): Expr {
  const gathered = gatherWindows(x, windows, fill);
  return reshape(gathered, [...gathered.shape.slice(0, x.rank), sizeOf(gathered.shape.slice(x.rank))]);
}

/** `margins` is the padding that counts towards the divisor. */
function average(x: Expr, windows: Windows[], margins: Dims, divisor?: number): Expr {
  if (!isFloat(x.dtype)) throw new Unsupported(`of ${x.dtype}`);
  const total = sum(flatWindows(x, windows, 0), [x.rank]);
  if (divisor !== undefined) return div(total, divisor);
  return windows.reduce((result, { count, size, at }, index) => {
    const length = x.shape[x.rank - windows.length + index];
    const counted = (entry: number): boolean => entry >= -margins[index] && entry < length + margins[index];
    tape().spendOnElements(count * size);
    const shape = [count, ...repeated(1, windows.length - 1 - index)];
    return div(
      result,
      constant(x.dtype, shape, (window) => range(size).filter((place) => counted(at(window, place))).length),
    );
  }, total);
}

/** The largest values, and their positions in the flattened pooled dimensions. */
function largest(x: Expr, windows: Windows[]): Expr[] {
  if (!isFloat(x.dtype)) throw new Unsupported(`of ${x.dtype}`);
  const values = flatWindows(x, windows, -Infinity);
  const places = expand(flatWindows(positions(x.shape.slice(-windows.length)), windows, 0), values.shape);
  return [
    extremum(values, true, [x.rank]),
    squeeze(gatherElements(places, -1, argExtremum(values, true, x.rank)), -1),
  ];
}

/** ONNX's own operator, for windows that lie inside the input. It passes over a NaN, which their mean shows. */
function plainLargest(x: Expr, windows: Windows[]): Expr {
  const rank = windows.length;
  const counts = windows.map(({ count }) => count);
  const rows = reshape(x, [1, -1, ...x.shape.slice(-rank)]);
  const attributes = {
    kernel_shape: windows.map(({ size }) => size),
    strides: windows.map(({ at }) => at(1, 0)),
  };
  const [top, middle] = ['MaxPool', 'AveragePool'].map((pool) =>
    node(pool, [rows], { dtype: x.dtype, shape: [1, rows.shape[1], ...counts] }, attributes),
  );
  return reshape(where(isNan(middle), middle, top), [...x.shape.slice(0, -rank), ...counts]);
}

/** ONNX's own operator, for the moving average that most forecasters have. */
function movingAverage(x: Expr, { count, size, at }: Windows): Expr {
  const rows = reshape(x, [1, -1, x.shape[x.rank - 1]]);
  const pooled = node(
    'AveragePool',
    [rows],
    { dtype: x.dtype, shape: rows.shape.with(2, count) },
    { kernel_shape: [size], strides: [at(1, 0)] },
  );
  return reshape(pooled, x.shape.with(-1, count));
}

function unpool(x: Expr, indices: Expr, size: Dims): Expr {
  const lead = x.shape.slice(0, -size.length);
  const flat = (tensor: Expr): Expr => reshape(tensor, [...lead, -1]);
  const empty = full([...lead, sizeOf(size)], 0, x.dtype);
  return reshape(scatterElements(empty, -1, checkedIndices(flat(indices), sizeOf(size), false), flat(x)), [
    ...lead,
    ...size,
  ]);
}

function pools(rank: number): Operator[] {
  const maxPool = (
    x: Expr,
    kernel: Dims,
    stride: Dims | undefined,
    padding: Dims,
    dilation: Dims,
    roundUp: boolean,
  ): Expr[] => {
    const windows = poolWindows(lengthsOf(x, rank), kernel, stride, padding, dilation, roundUp);
    const [values, places] = largest(x, windows);
    const isPlain = !roundUp && padding.every((pad) => pad === 0) && dilation.every((step) => step === 1);
    return [isPlain && x.dtype === 'float32' && x.size > 0 ? plainLargest(x, windows) : values, places];
  };
  const maxSignature =
    'Tensor self, ints kernel_size, ints? stride, ints padding=0, ints dilation=1, bool ceil_mode=false';
  return [
    op(`max_pool${rank}d`, maxSignature, (...args) => maxPool(...args)[0]),
    op(`max_pool${rank}d_with_indices`, maxSignature, maxPool),
    op(
      `avg_pool${rank}d`,
      'Tensor self, ints kernel_size, ints? stride, ints padding=0, bool ceil_mode=false, bool count_include_pad=true, int? divisor_override',
      (x, kernel, stride, padding, roundUp, countPadding, divisor) => {
        const windows = poolWindows(lengthsOf(x, rank), kernel, stride, padding, [1], roundUp);
        if (rank === 1 && x.dtype === 'float32' && padding[0] === 0 && !roundUp && !divisor)
          return movingAverage(x, windows[0]);
        return average(x, windows, perDimension(countPadding ? padding : [0], rank), divisor);
      },
    ),
    op(
      `adaptive_avg_pool${rank}d _adaptive_avg_pool${rank}d`,
      'Tensor self, ints output_size',
      (x, counts) => {
        const windows = adaptiveWindows(lengthsOf(x, rank), counts);
        return sizeOf(counts) === 1
          ? mean(x, range(rank, x.rank - rank), true)
          : average(x, windows, repeated(0, rank));
      },
    ),
    op(`adaptive_max_pool${rank}d`, 'Tensor self, ints output_size', (x, counts) =>
      largest(x, adaptiveWindows(lengthsOf(x, rank), counts)),
    ),
  ];
}

export const POOLING: Operator[] = [
  ...[1, 2, 3].flatMap(pools),
  op(
    'max_unpool2d max_unpool3d',
    'Tensor self, Tensor indices, ints output_size, ints? stride, ints? padding',
    unpool,
  ),
];
