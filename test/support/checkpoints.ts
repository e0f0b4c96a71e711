import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Random } from '../../src/numeric/random.js';
import { sizeOf, writeSafetensors } from '../../src/formats/checkpoint/safetensors.js';

// Checkpoints with random weights in the published layouts. Their forecasts mean nothing.

export type Architecture = 'timer_xl' | 'sundial' | 'chronos2' | 'moirai2' | 'toto';
export type Precision = 'F32' | 'F16' | 'BF16';
export type Shapes = Map<string, number[]>;

export interface Sizes {
  hidden: number;
  inner: number;
  layers: number;
  heads: number;
  patch: number;
  /** The steps of one round. A multiple of `patch`. */
  output: number;
  /** Sundial only. */
  flowDepth: number;
  samplingSteps: number;
  /** Toto only. */
  components: number;
  acrossEvery: number;
  acrossFirst: boolean;
  /** Chronos-2 only. */
  headSize: number;
  /** Chronos-2 and Moirai. */
  context: number;
  quantiles: number[];
}

const quantiles = [0.01, ...Array.from({ length: 19 }, (_, i) => (i + 1) / 20), 0.99];
const deciles = Array.from({ length: 9 }, (_, i) => (i + 1) / 10);
const large = { hidden: 768, inner: 3072, layers: 12, heads: 12, patch: 16, headSize: 64, context: 8192 };
const small = { hidden: 32, inner: 48, layers: 2, heads: 2, patch: 16, headSize: 8, context: 512 };

export const PUBLISHED_SIZES: Record<Architecture, Sizes> = (() => {
  const base = {
    ...large,
    flowDepth: 3,
    samplingSteps: 50,
    quantiles,
    components: 24,
    acrossEvery: 12,
    acrossFirst: false,
  };
  return {
    timer_xl: { ...base, hidden: 1024, inner: 2048, layers: 8, heads: 8, patch: 96, output: 96 },
    sundial: { ...base, output: 720 },
    chronos2: { ...base, output: 1024 },
    moirai2: { ...base, hidden: 384, inner: 1024, layers: 6, output: 64, quantiles: deciles },
    toto: { ...base, patch: 64, output: 64 },
  };
})();

export const TINY_SIZES: Record<Architecture, Sizes> = (() => {
  const base = {
    ...small,
    flowDepth: 2,
    samplingSteps: 5,
    quantiles,
    components: 3,
    acrossEvery: 2,
    acrossFirst: false,
  };
  return {
    timer_xl: { ...base, patch: 96, output: 96 },
    sundial: { ...base, output: 48 },
    chronos2: { ...base, output: 64 },
    moirai2: { ...base, hidden: 64, output: 64, quantiles: deciles },
    toto: { ...base, patch: 32, output: 32 },
  };
})();

export function configOf(architecture: Architecture, sizes: Sizes): Record<string, unknown> {
  // Neither Moirai's nor Toto's names its architecture.
  if (architecture === 'moirai2') {
    return {
      d_model: sizes.hidden,
      d_ff: sizes.inner,
      num_layers: sizes.layers,
      patch_size: sizes.patch,
      max_seq_len: sizes.context / sizes.patch,
      num_predict_token: sizes.output / sizes.patch,
      quantile_levels: sizes.quantiles,
      scaling: true,
    };
  }
  if (architecture === 'toto') {
    return {
      embed_dim: sizes.hidden,
      mlp_hidden_dim: sizes.inner,
      num_layers: sizes.layers,
      num_heads: sizes.heads,
      patch_size: sizes.patch,
      stride: sizes.patch,
      spacewise_every_n_layers: sizes.acrossEvery,
      spacewise_first: sizes.acrossFirst,
      scaler_cls: "<class 'model.scaler.CausalPatchStdMeanScaler'>",
      output_distribution_classes: ["<class 'model.distribution.MixtureOfStudentTsOutput'>"],
      output_distribution_kwargs: { k_components: sizes.components },
    };
  }
  if (architecture === 'chronos2') {
    return {
      architectures: ['Chronos2Model'],
      model_type: 't5',
      d_model: sizes.hidden,
      d_ff: sizes.inner,
      d_kv: sizes.headSize,
      num_layers: sizes.layers,
      num_heads: sizes.heads,
      layer_norm_epsilon: 1e-6,
      rope_theta: 10_000,
      feed_forward_proj: 'relu',
      chronos_config: {
        context_length: sizes.context,
        input_patch_size: sizes.patch,
        input_patch_stride: sizes.patch,
        output_patch_size: sizes.patch,
        max_output_patches: sizes.output / sizes.patch,
        quantiles: sizes.quantiles,
        use_arcsinh: true,
        use_reg_token: true,
      },
    };
  }
  const decoder = {
    input_token_len: sizes.patch,
    output_token_lens: [sizes.output],
    hidden_size: sizes.hidden,
    intermediate_size: sizes.inner,
    num_hidden_layers: sizes.layers,
    num_attention_heads: sizes.heads,
    hidden_act: 'silu',
    rope_theta: 10_000,
    max_position_embeddings: 10_000,
  };
  if (architecture === 'timer_xl')
    return { architectures: ['TimerForPrediction'], model_type: 'timer', ...decoder };
  const flow = { flow_loss_depth: sizes.flowDepth, num_sampling_steps: sizes.samplingSteps };
  return { architectures: ['SundialForPrediction'], model_type: 'sundial', ...decoder, ...flow };
}

export function shapesOf(architecture: Architecture, sizes: Sizes): Shapes {
  const { hidden, inner, patch, output } = sizes;
  const shapes: Shapes = new Map();
  const plain = (name: string, ...dims: number[]) => shapes.set(`${name}.weight`, dims);
  const biased = (name: string, ...dims: number[]) => plain(name, ...dims).set(`${name}.bias`, [dims[0]]);
  const residualBlock = (name: string, inputs: number, outputs: number, between = inner) => {
    biased(`${name}.hidden_layer`, between, inputs);
    biased(`${name}.output_layer`, outputs, between);
    return biased(`${name}.residual_layer`, outputs, inputs);
  };

  if (architecture === 'moirai2') {
    residualBlock('in_proj', 2 * patch, hidden, hidden);
    for (let index = 0; index < sizes.layers; index++) {
      const layer = `encoder.layers.${index}`;
      for (const map of ['q', 'k', 'v', 'out']) plain(`${layer}.self_attn.${map}_proj`, hidden, hidden);
      for (const map of 'qk') plain(`${layer}.self_attn.${map}_norm`, 64);
      plain(`${layer}.self_attn.var_attn_bias.emb`, 2, hidden / 64);
      for (const map of ['fc1', 'fc_gate']) plain(`${layer}.ffn.${map}`, inner, hidden);
      plain(`${layer}.ffn.fc2`, hidden, inner);
      for (const norm of ['norm1', 'norm2']) plain(`${layer}.${norm}`, hidden);
    }
    plain('encoder.norm', hidden);
    return residualBlock('out_proj', hidden, output * sizes.quantiles.length, hidden);
  }

  if (architecture === 'toto') {
    biased('model.patch_embed.projection', hidden, patch);
    for (let index = 0; index < sizes.layers; index++) {
      const layer = `model.transformer.layers.${index}`;
      for (const norm of ['norm1', 'norm2']) shapes.set(`${layer}.${norm}.scale`, [hidden]);
      biased(`${layer}.attention.wQKV`, 3 * hidden, hidden);
      biased(`${layer}.attention.wO`, hidden, hidden);
      biased(`${layer}.mlp.0.w12`, 2 * inner, hidden);
      biased(`${layer}.mlp.0.w3`, hidden, inner);
    }
    for (const map of ['df', 'loc_proj', 'scale_proj', 'mixture_weights'])
      biased(`model.output_distribution.${map}`, sizes.components, hidden);
    return biased('model.unembed', patch * hidden, hidden);
  }

  if (architecture === 'chronos2') {
    const heads = sizes.heads * sizes.headSize;
    plain('shared', 2, hidden);
    residualBlock('input_patch_embedding', 3 * patch, hidden);
    for (let block = 0; block < sizes.layers; block++) {
      const layers = [0, 1, 2].map((layer) => `encoder.block.${block}.layer.${layer}`);
      for (const layer of layers) plain(`${layer}.layer_norm`, hidden);
      for (const layer of layers.slice(0, 2)) {
        for (const map of 'qkv') plain(`${layer}.self_attention.${map}`, heads, hidden);
        plain(`${layer}.self_attention.o`, hidden, heads);
      }
      plain(`${layers[2]}.mlp.wi`, inner, hidden);
      plain(`${layers[2]}.mlp.wo`, hidden, inner);
    }
    plain('encoder.final_layer_norm', hidden);
    residualBlock('output_patch_embedding', hidden, sizes.quantiles.length * patch);
    return shapes;
  }

  for (let index = 0; index < sizes.layers; index++) {
    const layer = `model.layers.${index}`;
    for (const map of 'qkv') biased(`${layer}.self_attn.${map}_proj`, hidden, hidden);
    plain(`${layer}.self_attn.o_proj`, hidden, hidden);
    for (const map of ['gate', 'up']) plain(`${layer}.ffn_layer.${map}_proj`, inner, hidden);
    plain(`${layer}.ffn_layer.down_proj`, hidden, inner);
    for (const norm of ['norm1', 'norm2']) biased(`${layer}.${norm}`, hidden);
  }
  biased('model.norm', hidden);
  if (architecture === 'timer_xl') {
    plain('model.embed_layer.emb', hidden, patch);
    return plain('lm_heads.0', output, hidden);
  }

  const net = 'flow_loss.net';
  residualBlock('model.embed_layer', 2 * patch, hidden);
  biased(`${net}.time_embed.mlp.0`, hidden, 256);
  for (const map of ['time_embed.mlp.2', 'cond_embed']) biased(`${net}.${map}`, hidden, hidden);
  biased(`${net}.input_proj`, hidden, output);
  for (let index = 0; index < sizes.flowDepth; index++) {
    const block = `${net}.res_blocks.${index}`;
    biased(`${block}.in_ln`, hidden);
    for (const map of ['mlp.0', 'mlp.2']) biased(`${block}.${map}`, hidden, hidden);
    biased(`${block}.adaLN_modulation.1`, 3 * hidden, hidden);
  }
  biased(`${net}.final_layer.adaLN_modulation.1`, 2 * hidden, hidden);
  return biased(`${net}.final_layer.linear`, output, hidden);
}

/**
 * Every value has at most 8 significant bits and is a normal float16, so that all precisions hold the same
 * numbers. They keep activations near 1 at any size.
 */
function randomValues(name: string, dims: number[], random: Random): Float32Array {
  const isNormWeight = dims.length === 1 && !name.endsWith('.bias');
  const reach = dims.length === 1 ? 1 / 8 : 2 ** -Math.min(7, Math.round(Math.log2(dims[1]) / 2));
  const values = new Float32Array(sizeOf(dims));
  for (let i = 0; i < values.length; i++) {
    values[i] = isNormWeight ? 1 + (random.index(33) - 16) / 128 : ((random.index(255) - 127) / 128) * reach;
  }
  return values;
}

function encode(values: Float32Array, precision: Precision): Uint8Array {
  if (precision === 'F32') return new Uint8Array(values.buffer);
  const toHalf = (bits: number) =>
    bits && ((bits >>> 16) & 0x8000) | (((bits & 0x7fffffff) >>> 13) - (112 << 10));
  const narrowed = new Uint32Array(values.buffer).map(precision === 'F16' ? toHalf : (bits) => bits >>> 16);
  return new Uint8Array(new Uint16Array(narrowed).buffer);
}

export interface CheckpointOptions {
  /** Laid over `TINY_SIZES`. */
  sizes?: Partial<Sizes>;
  precision?: Precision;
  seed?: number;
  /** Changes the tensors, to make a faulty checkpoint. */
  editShapes?: (shapes: Shapes) => void;
}

/** Writes `config.json` and `model.safetensors`, one tensor at a time, and gives the folder. */
export async function writeCheckpoint(
  folder: string,
  architecture: Architecture,
  { sizes: chosen, precision = 'F32', seed = 1, editShapes }: CheckpointOptions = {},
): Promise<string> {
  const sizes = { ...TINY_SIZES[architecture], ...chosen };
  const shapes = shapesOf(architecture, sizes);
  editShapes?.(shapes);
  const random = new Random(seed);
  const tensors = [...shapes].map(([name, dims]) => ({
    name,
    dims,
    type: precision,
    byteLength: sizeOf(dims) * (precision === 'F32' ? 4 : 2),
    bytes: () => [encode(randomValues(name, dims, random), precision)],
  }));
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, 'config.json'), JSON.stringify(configOf(architecture, sizes), null, 2));
  await writeSafetensors(join(folder, 'model.safetensors'), tensors);
  return folder;
}
