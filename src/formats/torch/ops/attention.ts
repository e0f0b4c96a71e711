import { check } from '../errors.js';
import { PaddedBatch, type TensorRef } from '../evaluate/tensor-ref.js';
import { itemOf } from '../evaluate/values.js';
import { add, equal, less, mul, not, where } from '../tensor/arithmetic.js';
import { type Expr, positions } from '../tensor/expr.js';
import { numbersOf } from '../tensor/known.js';
import { chunks, lengthOf, narrow, reshape, take, transpose, unsqueeze } from '../tensor/layout.js';
import { cast, full } from '../tensor/promotion.js';
import { all, extremum, mean, softmax, sum } from '../tensor/reductions.js';
import { type Dims } from '../tensor/shape.js';
import { gelu, randomInTraining, relu } from './activations.js';
import { triangle } from './joining.js';
import { layerNorm } from './normalization.js';
import { op, type Operator } from './operator.js';
import { linear, product } from './products.js';

const KEY_PADDING_MASK = 1;

const scoresOf = (query: Expr, key: Expr, scale = 1 / Math.sqrt(lengthOf(query, -1))): Expr =>
  product(mul(query, scale), transpose(key));

/** Repeats the heads of keys or values for each head of the queries that shares them. */
function forEachHead(x: Expr, heads: number): Expr {
  const group = heads / lengthOf(x, -3);
  check(Number.isInteger(group), 'the heads of the queries do not divide into those of the keys');
  return take(x, -3, [heads], (head) => Math.floor(head / group));
}

/** A query that may see nothing gets zeros, as it does from PyTorch 2.5 on. */
function attentionWeights(
  query: Expr,
  key: Expr,
  mask: Expr | undefined,
  causal: boolean,
  scale?: number,
): Expr {
  let scores = scoresOf(query, key, scale);
  if (causal) scores = where(triangle(full(scores.shape.slice(-2), 1, 'bool'), false, 0), scores, -Infinity);
  if (!mask) return softmax(scores, -1);
  const bias =
    mask.dtype === 'bool' ? where(mask, cast(0, scores.dtype), -Infinity) : cast(mask, scores.dtype);
  const blind = all(equal(bias, -Infinity), [bias.rank - 1], true);
  return where(blind, 0, softmax(add(scores, bias), -1));
}

interface Projections {
  heads: number;
  inWeight: Expr;
  inBias: Expr;
  outWeight: Expr;
  outBias: Expr;
}

/** The fused operator behind `nn.MultiheadAttention`. Its mask is not zero where attention is forbidden. */
function multiHead(
  inputs: Expr[],
  { heads, inWeight, inBias, outWeight, outBias }: Projections,
  mask?: Expr,
  maskType?: number,
): Expr[] {
  const weights = chunks(inWeight, 0, 3);
  const biases = chunks(inBias, 0, 3);
  const [query, key, value] = inputs.map((x, index) =>
    transpose(reshape(linear(x, weights[index], biases[index]), [x.shape[0], x.shape[1], heads, -1]), 1, 2),
  );
  let scores = scoresOf(query, key);
  if (mask) {
    const byKey = mask.rank === 2 && maskType === KEY_PADDING_MASK;
    scores = where(not(byKey ? reshape(mask, [mask.shape[0], 1, 1, -1]) : mask), scores, -Infinity);
  }
  const attention = softmax(scores, -1);
  return [
    linear(reshape(transpose(product(attention, value), 1, 2), inputs[0].shape), outWeight, outBias),
    attention,
  ];
}

function nested(x: Expr, kept: Expr): PaddedBatch {
  const lengths = sum(kept, [1], true);
  return new PaddedBatch(x, less(positions([kept.shape[1]]), lengths));
}

function padded(batch: TensorRef, fill: number, size: Dims | undefined): Expr {
  check(batch instanceof PaddedBatch, 'the tensor is not nested');
  const { value, kept } = batch;
  const longest = size?.[1] ?? numbersOf(extremum(sum(kept, [1]), true, [0]))[0];
  return narrow(where(unsqueeze(kept, 2), value, fill), 1, 0, longest);
}

export const ATTENTION: Operator[] = [
  op(
    'scaled_dot_product_attention',
    'Tensor query, Tensor key, Tensor value, Tensor? attn_mask, float dropout_p=0, bool is_causal=false, float? scale, bool enable_gqa=false',
    (query, sharedKey, sharedValue, mask, dropout, causal, scale, grouped) => {
      if (dropout > 0) throw randomInTraining();
      const [key, value] = [sharedKey, sharedValue].map((x) =>
        grouped ? forEachHead(x, lengthOf(query, -3)) : x,
      );
      return product(attentionWeights(query, key, mask, causal, scale), value);
    },
  ),
  op(
    '_native_multi_head_attention',
    'Tensor query, Tensor key, Tensor value, int embed_dim, int num_head, Tensor qkv_weight, Tensor qkv_bias, Tensor proj_weight, Tensor proj_bias, Tensor? mask, bool need_weights=true, bool average_attn_weights=true, int? mask_type',
    (
      query,
      key,
      value,
      _,
      heads,
      inWeight,
      inBias,
      outWeight,
      outBias,
      mask,
      needWeights,
      averaged,
      maskType,
    ) => {
      const [output, attention] = multiHead(
        [query, key, value],
        { heads, inWeight, inBias, outWeight, outBias },
        mask,
        maskType,
      );
      return [output, needWeights ? (averaged ? mean(attention, [1]) : attention) : null];
    },
  ),
  op(
    '_transformer_encoder_layer_fwd',
    'Ref src, int embed_dim, int num_heads, Tensor qkv_weight, Tensor qkv_bias, Tensor proj_weight, Tensor proj_bias, bool use_gelu, bool norm_first, float eps, Tensor norm_weight_1, Tensor norm_bias_1, Tensor norm_weight_2, Tensor norm_bias_2, Tensor ffn_weight_1, Tensor ffn_bias_1, Tensor ffn_weight_2, Tensor ffn_bias_2, Tensor? mask, int? mask_type',
    (source, width, heads, inWeight, inBias, outWeight, outBias, useGelu, normFirst, eps, ...rest) => {
      const [scale1, shift1, scale2, shift2, weight1, bias1, weight2, bias2, mask, maskType] = rest;
      const residual = (x: Expr, scale: Expr, shift: Expr, block: (input: Expr) => Expr): Expr => {
        const normalized = (input: Expr): Expr => layerNorm(input, [width], scale, shift, eps);
        return normFirst ? add(x, block(normalized(x))) : normalized(add(x, block(x)));
      };
      const projections = { heads, inWeight, inBias, outWeight, outBias };
      const kept = source instanceof PaddedBatch ? source.kept : undefined;
      const masking = kept ? ([not(kept), KEY_PADDING_MASK] as const) : ([mask, maskType] as const);
      const attended = residual(
        source.value,
        scale1,
        shift1,
        (x) => multiHead([x, x, x], projections, ...masking)[0],
      );
      const result = residual(attended, scale2, shift2, (x) =>
        linear((useGelu ? gelu : relu)(linear(x, weight1, bias1)), weight2, bias2),
      );
      return kept ? new PaddedBatch(result, kept) : result;
    },
  ),
  op('_nested_tensor_from_mask_left_aligned', 'Tensor t, Tensor mask', (x, kept) =>
    itemOf(all(equal(nested(x, kept).kept, kept), [0, 1])),
  ),
  op('_nested_tensor_from_mask', 'Tensor t, Tensor mask, bool mask_check=true', nested),
  op('to_padded_tensor', 'Ref self, float padding, ints? output_size', padded),
  op('is_nested', 'Ref self', (x) => x instanceof PaddedBatch),
];
