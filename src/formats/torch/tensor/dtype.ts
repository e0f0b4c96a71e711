import { Unsupported } from '../errors.js';

export type RealType = 'bool' | 'uint8' | 'int8' | 'int16' | 'int32' | 'int64' | 'float32' | 'float64';
export type Dtype = RealType | 'complex64' | 'complex128';
export type Data =
  Uint8Array | Int8Array | Int16Array | Int32Array | BigInt64Array | Float32Array | Float64Array;

/** At the index by which TorchScript names them. */
const NAMES = (
  'uint8 int8 int16 int32 int64 float16 float32 float64 complex32 complex64 complex128 bool ' +
  'qint8 quint8 qint32 bfloat16'
).split(' ');

/** Each type holds the values of those before it, as far as PyTorch's promotion is concerned. */
const BY_WIDTH: Dtype[] = [
  'bool',
  'uint8',
  'int8',
  'int16',
  'int32',
  'int64',
  'float32',
  'float64',
  'complex64',
  'complex128',
];

const ARRAYS = {
  bool: Uint8Array,
  uint8: Uint8Array,
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  float32: Float32Array,
  float64: Float64Array,
};

export const isComplex = (dtype: Dtype): boolean => dtype === 'complex64' || dtype === 'complex128';
export const isFloat = (dtype: Dtype): boolean => dtype === 'float32' || dtype === 'float64';
export const isIntegral = (dtype: Dtype): boolean => !isFloat(dtype) && !isComplex(dtype);

/** The integers that few of ONNX Runtime's kernels take. */
export const isSmallInteger = (dtype: Dtype): boolean => ['uint8', 'int8', 'int16'].includes(dtype);

export const realType = (dtype: Dtype): RealType =>
  dtype === 'complex64' ? 'float32' : dtype === 'complex128' ? 'float64' : dtype;

export const complexType = (dtype: Dtype): Dtype =>
  realType(dtype) === 'float64' ? 'complex128' : 'complex64';

/** Booleans, integers, floats and complex numbers, in this order. */
export const categoryOf = (dtype: Dtype): number =>
  dtype === 'bool' ? 0 : isIntegral(dtype) ? 1 : isFloat(dtype) ? 2 : 3;

export function widerType(a: Dtype, b: Dtype): Dtype {
  const wider = BY_WIDTH.indexOf(a) > BY_WIDTH.indexOf(b) ? a : b;
  if (wider === 'int8' && (a === 'uint8' || b === 'uint8')) return 'int16';
  return wider === 'complex64' && (a === 'float64' || b === 'float64') ? 'complex128' : wider;
}

export const codeOf = (dtype: StoredType): bigint => BigInt(NAMES.indexOf(dtype));

/** What is stored in 16 bits is computed in float32, which a CPU does faster and more exactly. */
export type StoredType = Dtype | 'float16' | 'bfloat16';

export const computedType = (type: StoredType): Dtype =>
  type === 'float16' || type === 'bfloat16' ? 'float32' : type;

export function storedTypeOf(code: number): StoredType {
  const type = [...BY_WIDTH, ...(['float16', 'bfloat16'] as const)].find((name) => name === NAMES[code]);
  if (!type) throw new Unsupported(`type ${NAMES[code] ?? code}`);
  return type;
}

export const dtypeOf = (code: number): Dtype => computedType(storedTypeOf(code));

export const allocate = (dtype: Dtype, size: number): Data => new ARRAYS[realType(dtype)](size);

const LOWEST_INT64 = -(2n ** 63n);

function toInt64(value: number | bigint): bigint {
  if (typeof value === 'bigint') return value;
  return Math.abs(value) < 2 ** 63 ? BigInt(Math.trunc(value)) : LOWEST_INT64;
}

export function toData(dtype: Dtype, values: ArrayLike<number | bigint>): Data {
  const data = allocate(dtype, values.length);
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (data instanceof BigInt64Array) data[index] = toInt64(value);
    else data[index] = dtype === 'bool' ? Number(Number(value) !== 0) : Number(value);
  }
  return data;
}

export const toNumbers = (data: Data): number[] => Array.from(data as ArrayLike<number | bigint>, Number);
