import { check, Unsupported } from '../errors.js';
import { add, matmul } from '../tensor/arithmetic.js';
import { type Expr, node, positions } from '../tensor/expr.js';
import {
  flatten,
  flip,
  moveAxis,
  narrow,
  padAxis,
  permute,
  reshape,
  squeeze,
  take,
  transpose,
  unsqueeze,
} from '../tensor/layout.js';
import { cast, full, layerOperands } from '../tensor/promotion.js';
import { type Dims, range, repeated, show, sizeOf } from '../tensor/shape.js';
import { putAlong } from './indexing.js';
import { op, type Operator } from './operator.js';
import { gatherWindows, perDimension, type Sliding, slidingWindows, type Windows } from './windows.js';

interface Geometry {
  stride: Dims;
  padding: Dims | string;
  dilation: Dims;
  groups: number;
}

function slidingOf(kernel: Dims, { stride, padding, dilation }: Omit<Geometry, 'groups'>): Sliding[] {
  if (typeof padding === 'string' && padding !== 'same' && padding !== 'valid')
    throw new Unsupported(`padding ${padding}`);
  const [strides, dilations] = [stride, dilation].map((values) => perDimension(values, kernel.length));
  return kernel.map((size, index) => {
    const same = padding === 'same' ? dilations[index] * (size - 1) : 0;
    const total = typeof padding === 'string' ? same : 2 * perDimension(padding, kernel.length)[index];
    return {
      size,
      stride: strides[index],
      dilation: dilations[index],
      before: Math.floor(total / 2),
      after: Math.ceil(total / 2),
    };
  });
}

const windowsOf = (lengths: Dims, sliding: Sliding[]): Windows[] =>
  sliding.map((along, index) => slidingWindows(lengths[index], along));

/** From `[batch, channels, ...lengths]` to `[batch, channels × kernel, windows]`. */
function toColumns(x: Expr, windows: Windows[]): Expr {
  const count = sizeOf(windows.map((along) => along.count));
  const size = sizeOf(windows.map((along) => along.size));
  const gathered = reshape(gatherWindows(x, windows, 0), [x.shape[0], x.shape[1], count, size]);
  return reshape(transpose(gathered), [x.shape[0], -1, count]);
}

function slide(x: Expr, w: Expr, bias: Expr | undefined, sliding: Sliding[], groups: number): Expr {
  const [outputs, inputs] = w.shape;
  check(
    x.shape[1] === inputs * groups && outputs % groups === 0,
    () => `an input of ${show(x.shape)} does not fit weights of ${show(w.shape)}`,
  );
  check(!bias || bias.size === outputs, 'the bias does not fit the weights');
  const windows = windowsOf(x.shape.slice(2), sliding);
  const shape = [x.shape[0], outputs, ...windows.map(({ count }) => count)];
  if (x.dtype === 'float32' && w.dtype === 'float32') {
    const each = (key: keyof Sliding): number[] => sliding.map((along) => along[key]);
    const attributes = {
      group: groups,
      strides: each('stride'),
      dilations: each('dilation'),
      pads: [...each('before'), ...each('after')],
    };
    return node('Conv', bias ? [x, w, bias] : [x, w], { dtype: x.dtype, shape }, attributes);
  }
  const columns = toColumns(x, windows);
  const result = reshape(
    matmul(
      reshape(w, [groups, outputs / groups, -1]),
      reshape(columns, [x.shape[0], groups, -1, columns.shape[2]]),
    ),
    shape,
  );
  return bias ? add(result, reshape(bias, [outputs, ...repeated(1, sliding.length)])) : result;
}

/** A plain convolution, with the kernel reversed, over the input spread out with zeros. */
function slideTransposed(
  x: Expr,
  w: Expr,
  bias: Expr | undefined,
  sliding: Sliding[],
  groups: number,
  extra: Dims,
): Expr {
  const zero = cast(0, x.dtype);
  const spread = sliding.reduce((result, { size, stride, dilation, before }, index) => {
    const axis = index + 2;
    const length = x.shape[index + 2];
    const margin = dilation * (size - 1) - before;
    check(stride > 0, 'a stride is out of range');
    const total = (length - 1) * stride + 1 + 2 * margin + perDimension(extra, sliding.length)[index];
    return take(padAxis(result, axis, 0, 1, zero), axis, [total], (position) => {
      const source = (position - margin) / stride;
      return Number.isInteger(source) && source >= 0 && source < length ? source : length;
    });
  }, x);
  const [inputs, outputs, ...kernel] = w.shape;
  const swapped = reshape(transpose(reshape(w, [groups, inputs / groups, outputs, -1]), 1, 2), [
    groups * outputs,
    inputs / groups,
    ...kernel,
  ]);
  const reversed = range(kernel.length, 2).reduce((result, axis) => flip(result, axis), swapped);
  return slide(
    spread,
    reversed,
    bias,
    sliding.map((along) => ({ ...along, stride: 1, before: 0, after: 0 })),
    groups,
  );
}

/** `outputPadding` makes it a transposed convolution. */
function convolution(
  input: Expr,
  weight: Expr,
  offset: Expr | undefined,
  geometry: Geometry,
  outputPadding?: Dims,
): Expr {
  if (input.rank === weight.rank - 1)
    return squeeze(convolution(unsqueeze(input, 0), weight, offset, geometry, outputPadding), 0);
  check(
    input.rank === weight.rank && input.rank > 2,
    () => `an input of ${show(input.shape)} does not fit weights of ${show(weight.shape)}`,
  );
  const [x, w, bias] = layerOperands(input, weight, ...(offset ? [offset] : []));
  const sliding = slidingOf(w.shape.slice(2), geometry);
  return outputPadding
    ? slideTransposed(x, w, bias, sliding, geometry.groups, outputPadding)
    : slide(x, w, bias, sliding, geometry.groups);
}

function unfold(x: Expr, kernel: Dims, dilation: Dims, padding: Dims, stride: Dims): Expr {
  if (x.rank === 3) return squeeze(unfold(unsqueeze(x, 0), kernel, dilation, padding, stride), 0);
  check(x.rank === 4, 'it needs an image');
  return toColumns(
    x,
    windowsOf(x.shape.slice(2), slidingOf(perDimension(kernel, 2), { stride, padding, dilation })),
  );
}

/** Adds each value to the place that `unfold` would take it from. Place 0 collects the padding. */
function fold(x: Expr, size: Dims, kernel: Dims, dilation: Dims, padding: Dims, stride: Dims): Expr {
  const image = perDimension(size, 2);
  const targets = flatten(unfold(add(positions([1, ...image]), 1), kernel, dilation, padding, stride));
  const values = reshape(x, [-1, targets.size]);
  const summed = putAlong(full([values.shape[0], sizeOf(image) + 1], 0, x.dtype), 1, targets, values, 'add');
  return reshape(narrow(summed, 1, 1, sizeOf(image)), [...x.shape.slice(0, -2), -1, ...image]);
}

const forward = (
  x: Expr,
  w: Expr,
  bias: Expr | undefined,
  stride: Dims,
  padding: Dims | string,
  dilation: Dims,
  groups: number,
): Expr => convolution(x, w, bias, { stride, padding, dilation, groups });

export const CONVOLUTIONS: Operator[] = [
  op(
    'conv1d conv2d conv3d',
    'Tensor input, Tensor weight, Tensor? bias, ints stride=1, ints padding=0, ints dilation=1, int groups=1',
    forward,
  ),
  op(
    'conv1d conv2d conv3d _convolution_mode',
    'Tensor input, Tensor weight, Tensor? bias, ints stride=1, str padding=valid, ints dilation=1, int groups=1',
    forward,
  ),
  op(
    'conv_transpose1d conv_transpose2d conv_transpose3d',
    'Tensor input, Tensor weight, Tensor? bias, ints stride=1, ints padding=0, ints output_padding=0, int groups=1, ints dilation=1',
    (x, w, bias, stride, padding, extra, groups, dilation) =>
      convolution(x, w, bias, { stride, padding, dilation, groups }, extra),
  ),
  op(
    '_convolution convolution',
    'Tensor input, Tensor weight, Tensor? bias, ints stride, ints padding, ints dilation, bool transposed, ints output_padding, int groups, bool? benchmark, bool? deterministic, bool? cudnn_enabled, bool? allow_tf32',
    (x, w, bias, stride, padding, dilation, transposed, extra, groups) =>
      convolution(x, w, bias, { stride, padding, dilation, groups }, transposed ? extra : undefined),
  ),
  op('conv_tbc', 'Tensor self, Tensor weight, Tensor bias, int pad=0', (x, w, bias, pad) =>
    moveAxis(forward(moveAxis(x, 0, 2), permute(w, [2, 1, 0]), bias, [1], [pad], [1], 1), 2, 0),
  ),
  op('im2col', 'Tensor self, ints kernel_size, ints dilation, ints padding, ints stride', unfold),
  op(
    'col2im',
    'Tensor self, ints output_size, ints kernel_size, ints dilation, ints padding, ints stride',
    fold,
  ),
];
