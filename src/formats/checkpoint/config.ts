import { z } from 'zod/v3';

export const size = z.number().int().safe().positive();

export const levels = z
  .array(z.number().gt(0).lt(1))
  .min(1)
  .refine((all) => all.every((level, i) => i === 0 || level > all[i - 1]), 'must be rising');

export const decoderFields = z.object({
  input_token_len: size,
  output_token_lens: z.array(size).length(1, 'must be a list of one length'),
  hidden_size: size,
  intermediate_size: size,
  num_hidden_layers: size,
  num_attention_heads: size,
  hidden_act: z.literal('silu').optional(),
});

export type DecoderConfig = z.infer<typeof decoderFields>;

export function withDecoderRules<T extends DecoderConfig>(schema: z.ZodType<T>): z.ZodType<T> {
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
