import { TensorRef } from '../evaluate/tensor-ref.js';
import { CPU, intList, itemOf, List, type Value } from '../evaluate/values.js';
import { check, excerpt } from '../errors.js';
import { failWhere, not } from '../tensor/arithmetic.js';
import { allocate, codeOf, type Dtype, isComplex, isFloat, widerType } from '../tensor/dtype.js';
import { constant, type Expr } from '../tensor/expr.js';
import { dataOf } from '../tensor/known.js';
import { lengthOf, select } from '../tensor/layout.js';
import { cast, resultType } from '../tensor/promotion.js';
import { axisOf, broadcastShape, isContiguous, range, sameDims } from '../tensor/shape.js';
import { tape } from '../tensor/tape.js';
import { op, type Operator, variadic } from './operator.js';

// What a program can ask about a tensor and its surroundings, and changes of type and place.

const FLOAT16 = 5n;
const BFLOAT16 = 15n;

function toList(x: Expr): Value {
  if (x.rank === 0) return itemOf(x);
  const source = x.variable ? x : constant(x.dtype, x.shape, dataOf(x));

  return new List(range(x.shape[0]).map((index) => toList(select(source, 0, index))));
}

function converted(tensor: TensorRef, dtype: Dtype | undefined, copy = false): TensorRef {
  const { value } = tensor;
  return copy || (dtype && dtype !== value.dtype) ? tensor.like(cast(value, dtype ?? value.dtype)) : tensor;
}

const alias = (tensor: TensorRef): TensorRef => new TensorRef(tensor.content);

export const PROPERTIES: Operator[] = [
  op('size shape', 'Tensor self', (x) => intList(x.shape)),
  op('size', 'Tensor self, int dim', (x, dim) => BigInt(lengthOf(x, dim))),
  op('_shape_as_tensor', 'Tensor self', (x) => constant('int64', [x.rank], x.shape)),
  op('len', 'Tensor self', (x) => {
    check(x.rank > 0, 'a tensor without dimensions has no length');
    return BigInt(x.shape[0]);
  }),
  op('dim', 'Tensor self', (x) => BigInt(x.rank)),
  op('numel', 'Tensor self', (x) => BigInt(x.size)),
  op('stride', 'Ref self', (x) => intList(x.strides)),
  op('stride', 'Ref self, int dim', (x, dim) => BigInt(x.strides[axisOf(dim, x.value.rank)] ?? 1)),
  op('is_contiguous', 'Ref self', (x) => isContiguous(x.value.shape, x.strides)),
  op('is_same_size', 'Tensor self, Tensor other', (a, b) => sameDims(a.shape, b.shape)),
  op('tolist', 'Tensor self', toList),
  op('dtype', 'Tensor self', (x) => codeOf(x.dtype)),
  op('result_type', 'Operand a, Operand b', (a, b) => codeOf(resultType(a, b))),
  op('promote_types', 'dtype a, dtype b', (a, b) => codeOf(widerType(a, b))),
  op('get_default_dtype', '', () => codeOf('float32')),
  op('is_floating_point', 'Tensor self', (x) => isFloat(x.dtype)),
  op('is_complex', 'Tensor self', (x) => isComplex(x.dtype)),
  op('layout', 'Ref self', () => 0n),
  op('device', 'any of, int? index', () => CPU),
  op('type', 'any device', () => 'cpu'),
  op('is_cpu', 'Ref self', () => true),
  op('requires_grad', 'Ref self', (x) => x.requiresGrad),
  variadic('is_cuda is_xpu is_mps is_meta is_sparse is_sparse_csr is_quantized is_mkldnn', () => false),
  variadic('is_autocast_enabled is_autocast_cpu_enabled has_torch_function _is_tracing', () => false),
  op('get_autocast_dtype', 'str device_type', (device) => (device === 'cpu' ? BFLOAT16 : FLOAT16)),
  op('is_scripting', '', () => true),
  op('is_grad_enabled', '', () => tape().gradEnabled),
  op('set_grad_enabled', 'bool value', (enabled) => {
    tape().gradEnabled = enabled;
    return null;
  }),
  op('detach data alias lift_fresh', 'Ref self', alias),
  op('_assert_async', 'Tensor self, str message=assertion', (x, message) => {
    failWhere(not(x), `it raises "${excerpt(message)}"`);
    return null;
  }),
  op('detach_ requires_grad_ cpu cuda resolve_conj resolve_neg to_dense', 'Ref self, bool? flag', (x) => x),
  op('clone', 'Ref self, int? memory_format', (x, format) => (format === 0 ? x.value : x.like(x.value))),
  op('contiguous', 'Ref self', (x) => (isContiguous(x.value.shape, x.strides) ? x : x.value)),
  op('type_as', 'Ref self, Tensor other', (x, other) => converted(x, other.dtype)),
  op(
    'to',
    'Ref self, dtype? dtype, bool non_blocking=false, bool copy=false, int? memory_format',
    (x, dtype, _, copy) => converted(x, dtype, copy),
  ),
  op(
    'to',
    'Ref self, Tensor other, bool non_blocking=false, bool copy=false, int? memory_format',
    (x, other, _, copy) => converted(x, other.dtype, copy),
  ),
  op(
    'to',
    'Ref self, any device, dtype? dtype, bool non_blocking=false, bool copy=false, int? memory_format',
    (x, _device, dtype, _, copy) => converted(x, dtype, copy),
  ),
  op('element_size', 'Tensor self', ({ dtype }) =>
    BigInt(allocate(dtype, 0).BYTES_PER_ELEMENT * (isComplex(dtype) ? 2 : 1)),
  ),
  op('_infer_size broadcast_shapes', 'ints a, ints b', (a, b) => intList(broadcastShape(a, b))),
];
