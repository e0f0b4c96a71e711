import { z } from 'zod/v3';
import { levels, size } from '../config.js';

export const HEAD_SIZE = 64;

export const moiraiSchema = z.object({
  d_model: size.multipleOf(HEAD_SIZE),
  d_ff: size,
  num_layers: size,
  patch_size: size,
  max_seq_len: size.default(512),
  num_predict_token: size,
  quantile_levels: levels.default([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]),
  scaling: z.literal(true).optional(),
});

export type MoiraiConfig = z.infer<typeof moiraiSchema>;
