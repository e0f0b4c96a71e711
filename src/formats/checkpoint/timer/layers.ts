import type { DecoderConfig } from '../config.js';
import type { DecoderDesign } from '../decoder.js';
import { rotations } from '../feeds.js';
import type { Network } from '../network.js';

const NORM_EPSILON = 1e-5;
/** The reference implementation uses this base whatever `rope_theta` says. */
const ROTATION_BASE = 10_000;

/** The transformer of Timer-XL and Sundial. A norm comes before its sublayer, or else after the sum. */
export function timerLayers(
  config: DecoderConfig,
  { normFirst }: { normFirst: boolean },
): Omit<DecoderDesign, 'embed' | 'patchFeatures'> {
  const { hidden_size: size, intermediate_size: inner, num_attention_heads: heads } = config;
  const norm = (net: Network, x: string, name: string): string => net.layerNorm(x, name, size, NORM_EPSILON);
  const before = (net: Network, x: string, name: string): string => (normFirst ? norm(net, x, name) : x);
  const after = (net: Network, x: string, name: string): string => (normFirst ? x : norm(net, x, name));
  return {
    size,
    heads,
    layers: config.num_hidden_layers,
    patchLength: config.input_token_len,
    positions: (first, count) => rotations(first, count, size / heads, ROTATION_BASE),
    attention(net, state, layer, attend) {
      const name = `model.layers.${layer}`;
      const maps = [...'qkv'].map((map) => ({
        name: `${name}.self_attn.${map}_proj`,
        outputs: size,
        bias: true,
      }));
      const [queries, keys, values] = net.linears(before(net, state, `${name}.norm1`), size, maps);
      const mixed = attend(net.rotate(queries), net.rotate(keys), values);
      const update = net.linear(mixed, size, { name: `${name}.self_attn.o_proj`, outputs: size });
      return after(net, net.add(net.kept(state), update), `${name}.norm1`);
    },
    feedForward(net, state, layer) {
      const name = `model.layers.${layer}`;
      const update = net.feedForward(before(net, state, `${name}.norm2`), {
        size,
        widen: ['gate', 'up'].map((map) => ({ name: `${name}.ffn_layer.${map}_proj`, outputs: inner })),
        activation: 'silu_gated',
        narrow: { name: `${name}.ffn_layer.down_proj`, outputs: size },
      });
      return after(net, net.add(state, update), `${name}.norm2`);
    },
    head: (net, state) => norm(net, state, 'model.norm'),
  };
}
