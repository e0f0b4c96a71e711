import type { z } from 'zod/v3';
import { decoderFields, size, withDecoderRules } from '../config.js';

export const sundialSchema = withDecoderRules(
  decoderFields.extend({ flow_loss_depth: size, num_sampling_steps: size.max(1000) }),
);

export type SundialConfig = z.infer<typeof sundialSchema>;
