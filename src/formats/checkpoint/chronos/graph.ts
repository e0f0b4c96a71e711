import type { Network } from '../network.js';
import type { LinearMap } from '../products.js';
import type { Runtime } from '../runtime.js';
import type { Stage } from '../stage.js';
import type { ChronosConfig } from './config.js';

/** Finite, so that a token whose keys are all hidden stays finite too. */
const HIDDEN_SCORE = -1e30;

export interface ChronosStages {
  /** From `patches` to `state`. The token that `separator` marks does not use its patch. */
  embed: Stage;
  /** Both take `state`, and hide the tokens whose `visible` is 0. */
  blocks: { alongTime: Stage; acrossGroup: Stage }[];
  /** From a future token to its quantiles, [levels, patch length]. */
  head: Stage;
}

export function buildChronos(runtime: Runtime, config: ChronosConfig): ChronosStages {
  const { d_model: size, d_ff: inner, num_heads: heads } = config;
  const { input_patch_size: patchLength, quantiles } = config.chronos_config;
  const headsSize = heads * config.d_kv;

  const norm = (net: Network, x: string, name: string): string =>
    net.rmsNorm(x, `${name}.weight`, size, config.layer_norm_epsilon);
  const toHeads = (layer: string, letters: string): LinearMap[] =>
    [...letters].map((letter) => ({ name: `${layer}.self_attention.${letter}`, outputs: headsSize }));
  const outputMap = (layer: string): LinearMap => ({ name: `${layer}.self_attention.o`, outputs: size });
  const fromHeads = (net: Network, x: string, layer: string): string =>
    net.linear(x, headsSize, outputMap(layer));
  const attention = (net: Network, inputs: string[], visible?: string): string =>
    net.op(
      'com.microsoft:MultiHeadAttention',
      visible ? [...inputs, '', net.cast(visible, 'int32')] : inputs,
      {
        num_heads: heads,
        scale: { float: 1 },
        mask_filter_value: { float: HIDDEN_SCORE },
      },
    );

  function embed(net: Network): string {
    const sizes = [3 * patchLength, inner, size];
    const tokens = net.residualBlock(
      net.sequences('patches', sizes[0]),
      'input_patch_embedding',
      sizes,
      'relu',
    );
    const separator = net.from(net.weight('shared.weight', [2, size]), 0, 1);
    return net.op('Where', [net.cast(net.input('separator'), 'bool'), separator, tokens]);
  }

  function alongTime(net: Network, layer: string): string {
    const state = net.sequences('state', size);
    const normed = norm(net, state, `${layer}.layer_norm`);
    const [queries, keys, values] = net.linears(normed, size, toHeads(layer, 'qkv'));
    const inputs = [net.kept(net.rotate(queries)), net.rotate(keys), values];
    // Without a mask, ONNX Runtime has a faster kernel.
    const mixed = net.choose(
      net.cast(net.input('hides', 'int64'), 'bool'),
      () => attention(net, inputs, net.input('visible')),
      () => attention(net, inputs),
    );
    return net.add(net.kept(state), fromHeads(net, mixed, layer));
  }

  function acrossGroup(net: Network, layer: string): string {
    const state = net.positions('state', size);
    const visible = net.reshape(net.positions('visible', 1), 0, -1);
    const normed = norm(net, state, `${layer}.layer_norm`);
    const [valueMap] = toHeads(layer, 'v');
    const mix = (values: string): string =>
      attention(net, [...net.linears(normed, size, toHeads(layer, 'qk')), values], visible);
    // A lone row attends to itself alone, so its queries and keys do not matter.
    const alone = net.op('Equal', [net.sizes(state, 1), net.integers(1)]);
    if (net.precision !== 'int8') {
      const values = net.linear(normed, size, valueMap);
      return net.add(
        state,
        fromHeads(
          net,
          net.choose(
            alone,
            () => values,
            () => mix(values),
          ),
          layer,
        ),
      );
    }
    // In 8 bits a further matrix takes little memory, and saves a lone row one product and its rounding.
    const update = net.choose(
      alone,
      () => net.linear(normed, size, { ...outputMap(layer), after: valueMap }),
      () => fromHeads(net, mix(net.linear(normed, size, valueMap)), layer),
    );
    return net.add(state, update);
  }

  function feedForward(net: Network, state: string, layer: string): string {
    const update = net.feedForward(norm(net, state, `${layer}.layer_norm`), {
      size,
      widen: [{ name: `${layer}.mlp.wi`, outputs: inner }],
      activation: 'relu',
      narrow: { name: `${layer}.mlp.wo`, outputs: size },
    });
    return net.add(state, update);
  }

  function head(net: Network): string {
    const final = norm(net, net.sequences('state', size), 'encoder.final_layer_norm');
    const sizes = [size, inner, quantiles.length * patchLength];
    return net.exactly(() => net.residualBlock(final, 'output_patch_embedding', sizes, 'relu'));
  }

  const blocks: ChronosStages['blocks'] = [];
  for (let block = 0; block < config.num_layers; block++) {
    const [time, group, feed] = [0, 1, 2].map((layer) => `encoder.block.${block}.layer.${layer}`);
    blocks.push({
      alongTime: runtime.stage((net) => alongTime(net, time)),
      acrossGroup: runtime.stage((net) => feedForward(net, acrossGroup(net, group), feed)),
    });
  }
  return { embed: runtime.stage(embed), blocks, head: runtime.stage(head) };
}
