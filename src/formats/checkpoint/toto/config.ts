import { z } from 'zod/v3';
import { size } from '../config.js';

export const totoSchema = z
  .object({
    patch_size: size,
    stride: size,
    embed_dim: size,
    num_layers: size,
    num_heads: size,
    mlp_hidden_dim: size,
    spacewise_every_n_layers: z.union([z.literal(-1), size.min(2)]),
    spacewise_first: z.boolean().default(true),
    scaler_cls: z.enum(["<class 'model.scaler.CausalPatchStdMeanScaler'>", 'per_variate_causal_patch']),
    stabilize_with_global: z.boolean().default(true),
    scale_factor_exponent: z.number().positive().default(10),
    output_distribution_classes: z
      .tuple([z.enum(["<class 'model.distribution.MixtureOfStudentTsOutput'>", 'student_t_mixture'])])
      .nullish(),
    output_distribution_kwargs: z.object({ k_components: size }),
  })
  .refine((config) => config.stride === config.patch_size, {
    path: ['stride'],
    message: 'must equal patch_size',
  })
  .refine((config) => config.embed_dim % (2 * config.num_heads) === 0, {
    path: ['num_heads'],
    message: 'must divide embed_dim into heads of even size',
  })
  .refine((config) => config.num_layers % config.spacewise_every_n_layers === 0, {
    path: ['spacewise_every_n_layers'],
    message: 'must divide num_layers',
  });

export type TotoConfig = z.infer<typeof totoSchema>;
