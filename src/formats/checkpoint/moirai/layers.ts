import type { DecoderDesign } from '../decoder.js';
import { rotations } from '../feeds.js';
import type { Network } from '../network.js';
import { HEAD_SIZE, type MoiraiConfig } from './config.js';

const NORM_EPSILON = 1e-5;
const ROTATION_BASE = 10_000;
const ROTATED = HEAD_SIZE / 2;

/**
 * The transformer of Moirai 2.0. Its head gives [next patches, levels, patch length]. The checkpoint's
 * `var_attn_bias` is not read: within one series it adds the same to every score.
 */
export function moiraiLayers(config: MoiraiConfig): DecoderDesign {
  const { d_model: size, d_ff: inner, patch_size: patchLength } = config;
  const heads = size / HEAD_SIZE;
  const norm = (net: Network, x: string, name: string, features = size): string =>
    net.rmsNorm(x, `encoder.${name}.weight`, features, NORM_EPSILON);
  return {
    size,
    heads,
    layers: config.num_layers,
    patchLength,
    patchFeatures: 2 * patchLength,
    positions: (first, count) => rotations(first, count, ROTATED, ROTATION_BASE),
    embed: (net, patches) =>
      net.exactly(() => net.residualBlock(patches, 'in_proj', [2 * patchLength, size, size], 'silu')),
    attention(net, state, layer, attend) {
      const name = `layers.${layer}.self_attn`;
      const maps = ['q', 'k', 'v', 'out'].map((map) => ({
        name: `encoder.${name}.${map}_proj`,
        outputs: size,
      }));
      const [queries, keys, values] = net.linears(
        norm(net, state, `layers.${layer}.norm1`),
        size,
        maps.slice(0, 3),
      );
      const turned = (x: string, letter: string): string => {
        const normed = norm(net, net.reshape(x, 0, -1, HEAD_SIZE), `${name}.${letter}_norm`, HEAD_SIZE);
        return net.rotate(net.reshape(normed, 0, -1, size), { heads, rotated: ROTATED });
      };
      const mixed = attend(turned(queries, 'q'), turned(keys, 'k'), values);
      return net.add(net.kept(state), net.linear(mixed, size, maps[3]));
    },
    feedForward(net, state, layer) {
      const name = `encoder.layers.${layer}.ffn`;
      const update = net.feedForward(norm(net, state, `layers.${layer}.norm2`), {
        size,
        widen: ['fc_gate', 'fc1'].map((map) => ({ name: `${name}.${map}`, outputs: inner })),
        activation: 'silu_gated',
        narrow: { name: `${name}.fc2`, outputs: size },
      });
      return net.add(state, update);
    },
    head(net, state) {
      const outputs = config.num_predict_token * config.quantile_levels.length * patchLength;
      return net.exactly(() =>
        net.residualBlock(norm(net, state, 'norm'), 'out_proj', [size, size, outputs], 'silu'),
      );
    },
  };
}
