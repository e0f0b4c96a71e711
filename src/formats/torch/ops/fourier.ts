import { check, Unsupported } from '../errors.js';
import { add, conjugate, div, matmul, mul, square } from '../tensor/arithmetic.js';
import { complexType, type Dtype, isComplex, realType } from '../tensor/dtype.js';
import { complexOf, constant, type Expr, node, partsOf, positions } from '../tensor/expr.js';
import {
  concat,
  expand,
  flatten,
  flip,
  lengthOf,
  moveAxis,
  narrow,
  padAxis,
  reshape,
  select,
  stack,
  take,
  transpose,
} from '../tensor/layout.js';
import { cast, full, toFloat } from '../tensor/promotion.js';
import { axisOf, type Dims, range } from '../tensor/shape.js';
import { putAlong } from './indexing.js';
import { pad, roll } from './joining.js';
import { op, type Operator } from './operator.js';

/** Up to here a transform is a product with a matrix, which beats ONNX Runtime's DFT and is more exact. */
const LONGEST_MATRIX_TRANSFORM = 1024;

/** The cosine of a share of a turn, exact at the quarters so that a real input has real ends in its spectrum. */
function cosineOf(step: number, steps: number): number {
  const quarters = (4 * (step % steps)) / steps;
  return Number.isInteger(quarters) ? [1, 0, -1, 0][quarters] : Math.cos((Math.PI / 2) * quarters);
}

/** `exp(-2πi jk / length)` for row j and column k. */
function twiddles(dtype: Dtype, rows: number, columns: number, length: number): Expr {
  const part = (shift: number): Expr => {
    const table = range(length).map((step) => cosineOf(4 * step + shift, 4 * length));
    return constant(
      realType(dtype),
      [rows, columns],
      (index) => table[(Math.floor(index / columns) * (index % columns)) % length],
    );
  };
  return complexOf(part(0), part(length));
}

/** The first `count` frequencies of the last dimension, unscaled. */
function forward(x: Expr, count: number): Expr {
  const length = lengthOf(x, -1);
  if (length <= LONGEST_MATRIX_TRANSFORM) return matmul(x, twiddles(x.dtype, length, count, length));
  const pairs = reshape(stack(partsOf(cast(x, 'complex128')), -1), [-1, length, 2]);
  const spectrum = reshape(node('DFT', [pairs], pairs), [...x.shape, 2]);
  return cast(
    narrow(complexOf(select(spectrum, -1, 0), select(spectrum, -1, 1)), -1, 0, count),
    complexType(x.dtype),
  );
}

const backward = (x: Expr): Expr => conjugate(forward(conjugate(x), lengthOf(x, -1)));

/** The real signal of a given length from the first half of its spectrum, unscaled. */
function backwardToReal(half: Expr, length: number): Expr {
  const count = lengthOf(half, -1);
  const spectrum = cast(half, complexType(half.dtype));
  if (length > LONGEST_MATRIX_TRANSFORM) {
    return partsOf(
      backward(concat([spectrum, conjugate(flip(narrow(spectrum, -1, 1, length - count), -1))], -1)),
    )[0];
  }
  const copies = constant(realType(half.dtype), [count], (k) => (k === 0 || 2 * k === length ? 1 : 2));
  const [cosines, sines] = partsOf(twiddles(half.dtype, count, length, length));
  const [real, imaginary] = partsOf(mul(spectrum, copies));
  return add(matmul(real, cosines), matmul(imaginary, sines));
}

interface Transform {
  inverse: boolean;
  /** Whether the input is half a spectrum. */
  fromHalf?: boolean;
  apply(x: Expr, length: number): Expr;
}

const halfOf = (length: number): number => Math.floor(length / 2) + 1;

function realToHalf(x: Expr, length: number): Expr {
  check(!isComplex(x.dtype), 'it needs a real input');
  return forward(x, halfOf(length));
}

const FFT: Transform = { inverse: false, apply: forward };
const IFFT: Transform = { inverse: true, apply: backward };
const RFFT: Transform = { inverse: false, apply: realToHalf };
const IRFFT: Transform = { inverse: true, fromHalf: true, apply: backwardToReal };
const HFFT: Transform = {
  inverse: false,
  fromHalf: true,
  apply: (x, length) => backwardToReal(conjugate(x), length),
};
const IHFFT: Transform = { inverse: true, apply: (x, length) => conjugate(realToHalf(x, length)) };

function along(
  { inverse, fromHalf, apply }: Transform,
  source: Expr,
  size: number | undefined,
  dim: number,
  norm = 'backward',
): Expr {
  if (!['backward', 'forward', 'ortho'].includes(norm)) throw new Unsupported(`norm ${norm}`);
  const x = moveAxis(toFloat(source), dim, -1);
  const given = lengthOf(x, -1);
  const length = size === undefined || size === -1 ? (fromHalf ? 2 * (given - 1) : given) : size;
  check(length > 0 && x.rank > 0, 'the transform has no length');
  const fitted = padAxis(x, -1, 0, (fromHalf ? halfOf(length) : length) - given, cast(0, x.dtype));
  const result = moveAxis(apply(fitted, length), -1, dim);
  if (norm === 'ortho') return div(result, Math.sqrt(length));
  return inverse === (norm === 'backward') ? div(result, length) : result;
}

/** `last` is the transform of the last of the dimensions, and all others get a complex one. */
const alongSeveral =
  (last: Transform) =>
  (x: Expr, sizes: Dims | undefined, dims: Dims, norm: string | undefined): Expr => {
    const order = last.fromHalf ? range(dims.length) : range(dims.length).reverse();
    const kind = (index: number): Transform => (index === dims.length - 1 ? last : last.inverse ? IFFT : FFT);
    return order.reduce((result, index) => along(kind(index), result, sizes?.[index], dims[index], norm), x);
  };

/** A decomposed graph numbers its scaling: none, by the root of the length, or by the length. */
const normNumbered = (number: number, inverse: boolean): string =>
  number === 1 ? 'ortho' : inverse === (number === 2) ? 'backward' : 'forward';

function several(name: string, last: Transform): Operator[] {
  const apply = alongSeveral(last);
  const signature = 'Tensor self, ints? s, ints? dim, str? norm';
  return [
    op(`fft_${name}2`, signature, (x, sizes, dims = [-2, -1], norm) => apply(x, sizes, dims, norm)),
    op(`fft_${name}n`, signature, (x, sizes, dims, norm) => {
      const count = sizes?.length ?? x.rank;
      return apply(x, sizes, dims ?? range(count, -count), norm);
    }),
  ];
}

const shifting = (name: string, direction: number): Operator =>
  op(name, 'Tensor self, ints? dim', (x, dims = range(x.rank)) =>
    dims.reduce(
      (result, dim) => roll(result, axisOf(dim, x.rank), direction * Math.floor(lengthOf(x, dim) / 2)),
      x,
    ),
  );

/** The window of a short-time transform, centred in the frame. */
function frameWindow(
  dtype: Dtype,
  size: number,
  length = size,
  window = full([length], 1, realType(dtype)),
): Expr {
  const before = Math.floor((size - length) / 2);
  return padAxis(window, 0, before, size - length - before, cast(0, window.dtype));
}

function stft(
  x: Expr,
  size: number,
  hop = Math.floor(size / 4),
  length?: number,
  window?: Expr,
  normalized?: boolean,
  oneSided?: boolean,
  complex?: boolean,
): Expr {
  const count = Math.floor((lengthOf(x, -1) - size) / hop) + 1;
  check(count > 0 && hop > 0, 'the frames do not fit the signal');
  const frames = take(x, -1, [count, size], (index) => Math.floor(index / size) * hop + (index % size));
  const windowed = mul(frames, frameWindow(x.dtype, size, length, window));
  const kind = (oneSided ?? !isComplex(windowed.dtype)) ? RFFT : FFT;
  const spectra = transpose(along(kind, windowed, size, -1, normalized ? 'ortho' : 'backward'));
  return (complex ?? isComplex(windowed.dtype)) ? spectra : stack(partsOf(spectra), -1);
}

function overlapAdd(frames: Expr, hop: number): Expr {
  const [count, size] = frames.shape.slice(-2);
  const targets = flatten(add(mul(positions([count, 1]), hop), positions([size])));
  const rows = reshape(frames, [-1, count * size]);
  const total = putAlong(
    full([rows.shape[0], size + hop * (count - 1)], 0, frames.dtype),
    1,
    targets,
    rows,
    'add',
  );
  return reshape(total, [...frames.shape.slice(0, -2), -1]);
}

export const FOURIER: Operator[] = [
  ...Object.entries({ fft: FFT, ifft: IFFT, rfft: RFFT, irfft: IRFFT, hfft: HFFT, ihfft: IHFFT }).flatMap(
    ([name, kind]) => [
      op(`fft_${name}`, 'Tensor self, int? n, int dim=-1, str? norm', (...args) => along(kind, ...args)),
      ...(name.includes('h') ? [] : several(name, kind)),
    ],
  ),
  op('_fft_r2c', 'Tensor self, ints dim, int normalization, bool onesided', (x, dims, norm, half) =>
    alongSeveral(half ? RFFT : FFT)(x, undefined, dims, normNumbered(norm, false)),
  ),
  op('_fft_c2c', 'Tensor self, ints dim, int normalization, bool forward', (x, dims, norm, ahead) =>
    alongSeveral(ahead ? FFT : IFFT)(x, undefined, dims, normNumbered(norm, !ahead)),
  ),
  op('_fft_c2r', 'Tensor self, ints dim, int normalization, int last_dim_size', (x, dims, norm, length) =>
    alongSeveral(IRFFT)(x, dims.map(() => -1).with(-1, length), dims, normNumbered(norm, true)),
  ),
  shifting('fft_fftshift', 1),
  shifting('fft_ifftshift', -1),
  op('fft_fftfreq', 'int n, float d=1, dtype? dtype', (length, spacing, dtype = 'float32') =>
    constant(dtype, [length], (k) => (2 * k < length ? k : k - length) / (length * spacing)),
  ),
  op('fft_rfftfreq', 'int n, float d=1, dtype? dtype', (length, spacing, dtype = 'float32') =>
    constant(dtype, [halfOf(length)], (k) => k / (length * spacing)),
  ),
  op(
    'stft',
    'Tensor self, int n_fft, int? hop_length, int? win_length, Tensor? window, bool normalized=false, bool? onesided, bool? return_complex',
    stft,
  ),
  op(
    'stft',
    'Tensor self, int n_fft, int? hop_length, int? win_length, Tensor? window, bool center, str pad_mode, bool normalized=false, bool? onesided, bool? return_complex',
    (x, size, hop, length, window, centred, mode, ...rest) =>
      stft(centred ? pad(x, [size >> 1, size >> 1], mode) : x, size, hop, length, window, ...rest),
  ),
  op(
    'istft',
    'Tensor self, int n_fft, int? hop_length, int? win_length, Tensor? window, bool center=true, bool normalized=false, bool? onesided, int? length, bool return_complex=false',
    (x, size, hop = Math.floor(size / 4), windowLength, given, centred, normalized, _, length, complex) => {
      if (complex || !isComplex(x.dtype)) throw new Unsupported('with a complex result or a real input');
      const window = frameWindow(x.dtype, size, windowLength, given);
      const frames = mul(along(IRFFT, transpose(x), size, -1, normalized ? 'ortho' : 'backward'), window);
      const signal = div(
        overlapAdd(frames, hop),
        overlapAdd(expand(square(window), frames.shape.slice(-2)), hop),
      );
      const margin = centred ? size >> 1 : 0;
      return padAxis(
        signal,
        -1,
        -margin,
        length === undefined ? -margin : length + margin - lengthOf(signal, -1),
        cast(0, signal.dtype),
      );
    },
  ),
];
