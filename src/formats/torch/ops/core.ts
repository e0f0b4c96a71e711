import { check, excerpt } from '../errors.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { concrete, isPlain, Opaque, typeOfNumber, type Value } from '../evaluate/values.js';
import { equal, failWhere, not, where } from '../tensor/arithmetic.js';
import { full } from '../tensor/promotion.js';
import { all, softmax } from '../tensor/reductions.js';
import { axisOf } from '../tensor/shape.js';
import { logSoftmax, randomInTraining } from './activations.js';
import { op, type Operator, toValue, variadic } from './operator.js';

// What only torch.export writes: its checks, its symbolic sizes, and the operators of run_decompositions().
// Most are an operator of another family under another name, or with results that only training uses.

const FOR_TRAINING = new Opaque('with a result that only training uses');

const VIEWS_WITH_COPIES =
  'alias as_strided detach diagonal expand lift_fresh narrow permute select slice squeeze t transpose unfold unsqueeze view view_as_complex view_as_real';

export function coreOperators(others: readonly Operator[]): Operator[] {
  const call = (
    name: string,
    args: readonly Value[],
    named: ReadonlyMap<string, Value> = new Map(),
  ): Value | undefined => {
    for (const operator of others) {
      const result = operator.names.includes(name) ? operator.call(args, named) : undefined;
      if (result !== undefined) return result;
    }
    return undefined;
  };

  /** `finish` makes the result from that of the operator `name`, and `arrange` gives that its arguments. */
  const like = (
    names: string,
    name: string,
    arrange: (args: readonly Value[]) => readonly Value[] = (args) => args,
    finish: (result: Value) => Value = (result) => result,
  ): Operator => ({
    names: names.split(' '),
    call(args, named) {
      const result = call(name, arrange(args), named);
      return result === undefined ? undefined : finish(result);
    },
  });

  const followedBy = (count: number) => (result: Value) =>
    toValue([result, ...new Array<Value>(count).fill(FOR_TRAINING)]);
  const copied = (result: Value): Value =>
    result instanceof TensorRef ? TensorRef.of(result.value) : result;

  return [
    variadic(
      '_assert_tensor_metadata sym_constrain_range sym_constrain_range_for_size _linalg_check_errors _print',
      () => null,
    ),
    op('_assert_scalar', 'Number self, str assert_msg', (holds, message) => {
      const problem = `it fails the check "${excerpt(message)}"`;
      if (isPlain(holds)) check(holds, problem);
      else failWhere(not(holds), problem);
      return null;
    }),

    like('sym_size', 'size'),
    like('sym_numel', 'numel'),
    like('sym_stride', 'stride'),
    like('sym_is_contiguous', 'is_contiguous'),
    like('_local_scalar_dense', 'item'),
    op('item', 'Number a', (a) => a),
    op('sym_ite', 'bool condition, Number a, Number b', (condition, a, b) => (condition ? a : b)),
    op('sym_pow', 'Number a, Number b', (a, b) => {
      const power = Number(concrete(a)) ** Number(concrete(b));
      const whole = typeOfNumber(a) === 'int64' && typeOfNumber(b) === 'int64' && Number.isSafeInteger(power);
      return whole ? BigInt(power) : power;
    }),

    {
      names: ['_to_copy'],
      call: ([x], named) => call('to', [x, named.get('dtype') ?? null, false, true]),
    },
    ...VIEWS_WITH_COPIES.split(' ').map((name) => like(`${name}_copy`, name, undefined, copied)),
    like('_reshape_alias', 'reshape', (args) => args.slice(0, 2)),
    like('_unsafe_index_put', 'index_put'),
    like('_conj_physical', 'conj_physical'),
    op('copy', 'Ref self, Tensor src, bool non_blocking=false', (x, source) =>
      x.like(x.value).assign(source),
    ),
    op('zero', 'Ref self', (x) => x.like(full(x.value.shape, 0, x.value.dtype))),
    op('empty_strided', 'ints size, ints stride, dtype? dtype', (size, strides, dtype = 'float32') =>
      TensorRef.of(full(size, 0, dtype), strides),
    ),
    op('new_empty_strided', 'Tensor self, ints size, ints stride, dtype? dtype', (x, size, strides, dtype) =>
      TensorRef.of(full(size, 0, dtype ?? x.dtype), strides),
    ),
    like('empty_permuted', 'empty', (args) => args.slice(0, 1)),

    op('_log_softmax', 'Tensor self, int dim, bool half_to_float', logSoftmax),
    op('_safe_softmax', 'Tensor self, int dim', (x, dim) =>
      where(all(equal(x, -Infinity), [axisOf(dim, x.rank)], true), 0, softmax(x, dim)),
    ),
    op('native_dropout', 'Tensor input, float p, bool? train', (x, probability, training = true) => {
      if (training && probability > 0) throw randomInTraining();
      return [x, full(x.shape, 1, 'bool')];
    }),
    like('log_sigmoid_forward', 'log_sigmoid', undefined, followedBy(1)),

    like('native_layer_norm', 'layer_norm', undefined, followedBy(2)),
    like('_fused_rms_norm', 'rms_norm', undefined, followedBy(1)),
    like('_weight_norm_interface', '_weight_norm', undefined, followedBy(1)),
    like(
      'native_group_norm',
      'group_norm',
      ([x, weight, bias, , , , groups, eps]) => [x, groups, weight, bias, eps],
      followedBy(2),
    ),
    like(
      '_native_batch_norm_legit_no_training _batch_norm_no_update',
      'batch_norm',
      (args) => [...args.toSpliced(5, 0, false), false],
      followedBy(3),
    ),
    like(
      'native_batch_norm _native_batch_norm_legit _native_batch_norm_legit_functional',
      'batch_norm',
      (args) => [...(args.length === 6 ? args.toSpliced(3, 0, null, null) : args), false],
      followedBy(4),
    ),

    like('_cdist_forward _euclidean_dist', 'cdist'),
    like('_pdist_forward', 'pdist'),
    like('grid_sampler_2d', 'grid_sampler'),
    like('_embedding_bag _embedding_bag_forward_only', 'embedding_bag', (args) =>
      args.filter((value, place) => place !== 8 || value !== -1n),
    ),
    like('_linalg_det', 'linalg_det', undefined, followedBy(2)),
    like('_linalg_solve_ex', 'linalg_solve', undefined, followedBy(3)),
    like('_neg_view', 'neg'),
    like('linalg_solve_ex', 'linalg_solve', undefined, followedBy(1)),
    like('_linalg_slogdet', 'linalg_slogdet', undefined, (result) =>
      toValue([result, FOR_TRAINING, FOR_TRAINING]),
    ),
    like('_linalg_eigh', 'linalg_eigh', (args) => args.slice(0, 2)),
    like('_linalg_svd', 'linalg_svd', ([a, complete = false]) => [a, complete]),
  ];
}
