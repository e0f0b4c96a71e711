import { z } from 'zod/v3';
import { levels, size } from '../config.js';

const forecastingFields = z
  .object({
    context_length: size,
    input_patch_size: size,
    input_patch_stride: size,
    output_patch_size: size,
    max_output_patches: size.default(1),
    time_encoding_scale: z.number().positive().nullish(),
    quantiles: levels,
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
