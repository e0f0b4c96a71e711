import { z } from 'zod';
import { AinodeError } from '../core/errors.js';
import { quoted } from '../core/text.js';
import { architecturesOf, CONFIG_FILE, type RawConfig } from './files.js';

export type Architecture = 'timer_xl' | 'sundial' | 'chronos2';

const BY_CLASS = new Map<unknown, Architecture>([
  ['TimerForPrediction', 'timer_xl'],
  ['SundialForPrediction', 'sundial'],
  ['Chronos2Model', 'chronos2'],
]);

// Chronos-2 shares its `model_type`, t5, with unrelated models.
const BY_MODEL_TYPE = new Map<unknown, Architecture>([
  ['timer', 'timer_xl'],
  ['sundial', 'sundial'],
]);

export function architectureOf(config: RawConfig): Architecture {
  const classes = architecturesOf(config);
  const found =
    BY_CLASS.get(classes.find((name) => BY_CLASS.has(name))) ?? BY_MODEL_TYPE.get(config.model_type);
  if (found) return found;
  const given = [...classes, config.model_type].find((name) => typeof name === 'string');
  throw new AinodeError(
    'unsupported',
    `${CONFIG_FILE} names ${given ? `the architecture ${quoted(given)}` : 'no architecture'}. ` +
      `The supported ones are ${[...BY_CLASS.keys()].join(', ')}. Export any other model as model.onnx.`,
  );
}

const size = z.int().positive();

const decoderFields = z.object({
  input_token_len: size,
  output_token_lens: z.tuple([size], 'must be a list of one length'),
  hidden_size: size,
  intermediate_size: size,
  num_hidden_layers: size,
  num_attention_heads: size,
  hidden_act: z.literal('silu').optional(),
});

export type DecoderConfig = z.infer<typeof decoderFields>;

function withDecoderRules<T extends DecoderConfig>(schema: z.ZodType<T>): z.ZodType<T> {
  return schema
    .refine((config) => config.output_token_lens[0] % config.input_token_len === 0, {
      path: ['output_token_lens'],
      message: 'must be a multiple of input_token_len',
    })
    .refine((config) => config.hidden_size % (2 * config.num_attention_heads) === 0, {
      path: ['num_attention_heads'],
      message: 'must divide hidden_size into heads of even size',
    });
}

export const timerSchema = withDecoderRules(decoderFields);

export const sundialSchema = withDecoderRules(
  decoderFields.extend({ flow_loss_depth: size, num_sampling_steps: size.max(1000) }),
);

export type SundialConfig = z.infer<typeof sundialSchema>;

const forecastingFields = z
  .object({
    context_length: size,
    input_patch_size: size,
    input_patch_stride: size,
    output_patch_size: size,
    max_output_patches: size.default(1),
    time_encoding_scale: z.number().positive().nullish(),
    quantiles: z
      .array(z.number().gt(0).lt(1))
      .min(1)
      .refine((levels) => levels.every((level, i) => i === 0 || level > levels[i - 1]), 'must be rising'),
    use_arcsinh: z.literal(true),
    use_reg_token: z.literal(true),
  })
  .refine(
    (fields) =>
      fields.input_patch_stride === fields.input_patch_size &&
      fields.output_patch_size === fields.input_patch_size,
    'input_patch_size, input_patch_stride and output_patch_size must be equal',
  );

export const chronosSchema = z.object({
  d_model: size,
  d_ff: size,
  d_kv: size.multipleOf(2),
  num_layers: size,
  num_heads: size,
  layer_norm_epsilon: z.number().positive().default(1e-6),
  rope_theta: z.number().positive().default(10_000),
  feed_forward_proj: z.literal('relu').optional(),
  chronos_config: forecastingFields,
});

export type ChronosConfig = z.infer<typeof chronosSchema>;
