import { fromHalf } from '../../network/half.js';
import { damaged } from '../errors.js';
import { allocate, type Data, type Dtype, isComplex, realType, type StoredType } from '../tensor/dtype.js';
import { complexOf, type Expr, weights } from '../tensor/expr.js';
import { contiguousStrides, sizeOf } from '../tensor/shape.js';
import { tape } from '../tensor/tape.js';

export const STORAGE_TYPES = new Map<string, StoredType>([
  ['torch.FloatStorage', 'float32'],
  ['torch.DoubleStorage', 'float64'],
  ['torch.LongStorage', 'int64'],
  ['torch.IntStorage', 'int32'],
  ['torch.ShortStorage', 'int16'],
  ['torch.CharStorage', 'int8'],
  ['torch.ByteStorage', 'uint8'],
  ['torch.BoolStorage', 'bool'],
  ['torch.ComplexFloatStorage', 'complex64'],
  ['torch.ComplexDoubleStorage', 'complex128'],
  ['torch.HalfStorage', 'float16'],
  ['torch.BFloat16Storage', 'bfloat16'],
]);

const fromBfloat16 = (bits: Int16Array): Float32Array =>
  new Float32Array(new Int32Array(bits).map((value) => value << 16).buffer);

/** The bytes that one or more saved tensors look into. */
export class Storage {
  constructor(
    private readonly type: StoredType,
    private readonly bytes: Buffer,
  ) {}

  tensor(offset: number, shape: number[], strides: number[]): Expr {
    const dtype = this.type;
    if (shape.length !== strides.length) throw damaged('a tensor has more sizes than strides, or fewer');
    tape().admit(shape);
    if (dtype === 'float16' || dtype === 'bfloat16') {
      const bits = this.gather('int16', offset, shape, strides) as Int16Array;
      const values =
        dtype === 'bfloat16'
          ? fromBfloat16(bits)
          : new Float32Array(new Uint16Array(bits.buffer)).map(fromHalf);
      return weights('float32', shape, values);
    }
    const real = realType(dtype);
    if (!isComplex(dtype)) return weights(real, shape, this.gather(real, offset, shape, strides));
    const doubled = strides.map((stride) => 2 * stride);
    const part = (index: number): Expr =>
      weights(real, shape, this.gather(real, 2 * offset + index, shape, doubled));
    return complexOf(part(0), part(1));
  }

  private gather(dtype: Dtype, offset: number, shape: number[], strides: number[]): Data {
    const width = allocate(dtype, 0).BYTES_PER_ELEMENT;
    const size = sizeOf(shape);
    const end = shape.reduce((sum, length, axis) => sum + (length - 1) * strides[axis], offset + 1);
    if (size > 0 && end * width > this.bytes.length) throw damaged('a tensor reaches beyond its storage');
    const dense = contiguousStrides(shape);
    const isDense = shape.every((length, axis) => length === 1 || strides[axis] === dense[axis]);
    tape().spendOnElements(isDense ? size / 16 : size);
    const data = allocate(dtype, size);
    const target = new Uint8Array(data.buffer);
    if (isDense) {
      target.set(this.bytes.subarray(offset * width, (offset + size) * width));
      return data;
    }
    for (let index = 0; index < size; index++) {
      let source = offset;
      for (let axis = 0; axis < shape.length; axis++) {
        source += (Math.floor(index / dense[axis]) % shape[axis]) * strides[axis];
      }
      for (let byte = 0; byte < width; byte++)
        target[index * width + byte] = this.bytes[source * width + byte];
    }
    return data;
  }
}
