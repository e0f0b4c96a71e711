import type { DecoderDesign } from '../decoder.js';
import { type Feeds, floatTensor, rotations } from '../feeds.js';
import type { Network } from '../network.js';
import type { LinearMap } from '../products.js';
import type { TotoConfig } from './config.js';
import { MIXTURE_MAPS } from './mixture.js';

const NORM_EPSILON = 1e-8;
const ROTATION_BASE = 10_000;
const DECAY_TOKENS = 512;

/**
 * xPos: queries shrink and keys grow with their position, so that attention fades with distance. As in the
 * reference, each append counts from its own middle, and the earlier keys stay as they are.
 */
function decays(first: number, count: number, end: number, headSize: number): Feeds {
  const middle = Math.floor((end - 1) / 2);
  const factors = new Float32Array(count * headSize).map((_, index) => {
    const base = (2 * (index % (headSize / 2)) + 0.4 * headSize) / (1.4 * headSize);
    return base ** ((first + Math.floor(index / headSize) - middle) / DECAY_TOKENS);
  });
  return { decays: floatTensor(factors, count, 1, headSize) };
}

const biased = (name: string, outputs: number): LinearMap => ({ name: `model.${name}`, outputs, bias: true });

/** The transformer of Toto. Its head gives the mixture of each step of the next patch. */
export function totoLayers(config: TotoConfig): DecoderDesign {
  const {
    embed_dim: size,
    num_heads: heads,
    patch_size: patchLength,
    spacewise_every_n_layers: every,
  } = config;
  const headSize = size / heads;
  const acrossRows = (layer: number): boolean =>
    every > 0 && layer % every === (config.spacewise_first ? 0 : every - 1);
  const norm = (net: Network, x: string, name: string): string =>
    net.rmsNorm(x, `model.${name}.scale`, size, NORM_EPSILON);
  const located = (net: Network, x: string, decay: 'Mul' | 'Div'): string => {
    const byHead = net.reshape(net.rotate(x, { heads, rotated: headSize }), 0, 0, heads, headSize);
    return net.reshape(net.op(decay, [byHead, net.input('decays')]), 0, 0, size);
  };
  return {
    size,
    heads,
    layers: config.num_layers,
    patchLength,
    patchFeatures: patchLength,
    headTokens: 8,
    acrossRows,
    positions: (first, count, end) => ({
      ...rotations(first, count, headSize, ROTATION_BASE),
      ...decays(first, count, end, headSize),
    }),
    embed: (net, patches) =>
      net.exactly(() => net.linear(patches, patchLength, biased('patch_embed.projection', size))),
    attention(net, state, layer, attend) {
      const name = `transformer.layers.${layer}`;
      const all = net.linear(
        norm(net, state, `${name}.norm1`),
        size,
        biased(`${name}.attention.wQKV`, 3 * size),
      );
      // The checkpoint interleaves the heads' features.
      const byHead = net.op('Transpose', [net.reshape(all, -1, headSize, heads)], { perm: [0, 2, 1] });
      const [queries, keys, values] = net.split(net.reshape(byHead, net.sizes(all, 0, 3)), 3);
      const mixed = acrossRows(layer)
        ? attend(queries, keys, values)
        : attend(located(net, queries, 'Mul'), located(net, keys, 'Div'), values);
      const update = net.linear(mixed, size, biased(`${name}.attention.wO`, size));
      return net.add(acrossRows(layer) ? state : net.kept(state), update);
    },
    feedForward(net, state, layer) {
      const name = `transformer.layers.${layer}`;
      // The names depend on whether the checkpoint was saved with xFormers.
      const fused =
        net.store.has(`model.${name}.mlp.0.w3.weight`) || net.store.has(`model.${name}.mlp.0.w12.weight`);
      const update = net.feedForward(norm(net, state, `${name}.norm2`), {
        size,
        widen: [biased(`${name}.mlp.${fused ? '0.w12' : '0'}`, 2 * config.mlp_hidden_dim)],
        activation: 'silu_gated',
        narrow: biased(`${name}.mlp.${fused ? '0.w3' : '2'}`, size),
      });
      return net.add(state, update);
    },
    head(net, state) {
      const steps = net.reshape(net.linear(state, size, biased('unembed', patchLength * size)), 0, -1, size);
      const { k_components: components } = config.output_distribution_kwargs;
      const maps = MIXTURE_MAPS.map((map) => biased(`output_distribution.${map}`, components));
      return net.op(
        'Concat',
        net.exactly(() => net.linears(steps, size, maps)),
        { axis: -1 },
      );
    },
  };
}
