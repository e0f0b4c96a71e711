import { ELEMENT_CODES } from '../../../onnx/graph.js';
import type { ChronosConfig } from './config.js';
import type { Network } from '../network.js';

/** Finite, so that a token whose keys are all hidden stays finite too. */
const HIDDEN_SCORE = -1e30;

/**
 * The encoder of Chronos-2. It takes `patches` [rows, tokens, features] and `visible` [rows, tokens], where
 * every `group_size` rows form a group and the last `future_tokens` tokens follow the separator, whose patch
 * is not used. It gives `quantiles` [rows, future tokens, levels × patch length].
 */
export function buildChronos(net: Network, config: ChronosConfig): void {
  const { d_model: size, d_ff: inner, num_layers: layers, num_heads: heads } = config;
  const { input_patch_size: patchLength, quantiles } = config.chronos_config;
  const headsSize = heads * config.d_kv;
  const [patches, cosines, sines] = ['patches', 'cosines', 'sines'].map((name) => net.input(name));
  const [width, groupSize, futureTokens] = ['width', 'group_size', 'future_tokens'].map((name) =>
    net.input(name, 'int64'),
  );
  const visible = net.input('visible', 'int32');
  const rows = net.size(patches, 0);
  const allTokens = net.size(patches, 1);
  const firstFuture = net.op('Sub', [allTokens, futureTokens]);

  const relu = (x: string): string => net.op('Relu', [x]);
  const norm = (x: string, name: string): string =>
    net.op('SimplifiedLayerNormalization', [x, net.weight(`${name}.weight`, [size])], {
      epsilon: { float: config.layer_norm_epsilon },
    });
  const futureOf = (x: string): string =>
    net.tile(net.from(net.untile(x, rows, allTokens, size), 1, firstFuture), size, width);
  const toHeads = (flipped: string, name: string): string =>
    net.linear(flipped, name, { inputs: size, outputs: headsSize });
  const headsByRow = (flipped: string, name: string, tokens: string): string =>
    net.untile(net.flip(toHeads(flipped, name)), rows, tokens, headsSize);
  const fromHeads = (flipped: string, name: string): string =>
    net.flip(net.linear(flipped, `${name}.o`, { inputs: headsSize, outputs: size }));
  const attention = (queries: string, keys: string, values: string, mask: string): string =>
    net.op('com.microsoft:MultiHeadAttention', [queries, keys, values, '', mask], {
      num_heads: heads,
      scale: { float: 1 },
      mask_filter_value: { float: HIDDEN_SCORE },
    });

  function alongTime(x: string, name: string, futureOnly: boolean): string {
    const flipped = net.flip(x);
    const keys = net.rotate(headsByRow(flipped, `${name}.k`, allTokens), cosines, sines);
    const queries = futureOnly
      ? net.rotate(
          headsByRow(net.flip(futureOf(x)), `${name}.q`, futureTokens),
          net.from(cosines, 0, firstFuture),
          net.from(sines, 0, firstFuture),
        )
      : net.rotate(headsByRow(flipped, `${name}.q`, allTokens), cosines, sines);
    const mixed = attention(queries, keys, headsByRow(flipped, `${name}.v`, allTokens), visible);
    return fromHeads(net.flip(net.tile(mixed, headsSize, width)), name);
  }

  function acrossGroup(x: string, name: string, tokens: string, mask: string): string {
    const flipped = net.flip(x);
    const swap = (y: string, outer: string, middle: string, features: number): string =>
      net.op('Transpose', [net.reshape(y, -1, outer, middle, features)], { perm: [0, 2, 1, 3] });
    const byPosition = (map: string): string => {
      const byRow = headsByRow(flipped, `${name}.${map}`, tokens);
      return net.reshape(swap(byRow, groupSize, tokens, headsSize), -1, groupSize, headsSize);
    };
    const mixed = net.choose(
      net.op('Equal', [groupSize, net.integers(1)]),
      // A lone row attends to itself alone, so its queries and keys do not matter.
      () => toHeads(flipped, `${name}.v`),
      () => {
        const maskByPosition = net.reshape(swap(mask, groupSize, tokens, 1), -1, groupSize);
        const result = attention(byPosition('q'), byPosition('k'), byPosition('v'), maskByPosition);
        return net.flip(net.tile(swap(result, tokens, groupSize, headsSize), headsSize, width));
      },
    );
    return fromHeads(mixed, name);
  }

  function embed(): string {
    const sizes = [3 * patchLength, inner, size];
    const tiles = net.residualBlock(net.tile(patches, sizes[0], width), 'input_patch_embedding', sizes, relu);
    const separator = net.from(net.weight('shared.weight', [2, size]), 0, 1);
    const isSeparator = net.op('Cast', [net.input('separator')], { to: ELEMENT_CODES.bool });
    return net.tile(
      net.op('Where', [isSeparator, separator, net.untile(tiles, rows, allTokens, size)]),
      size,
      width,
    );
  }

  let state = embed();
  for (let block = 0; block < layers; block++) {
    const [time, group, feed] = [0, 1, 2].map((layer) => `encoder.block.${block}.layer.${layer}`);
    // In the last block the past serves only as keys and values.
    const futureOnly = block === layers - 1;
    const timed = alongTime(norm(state, `${time}.layer_norm`), `${time}.self_attention`, futureOnly);
    state = net.add(futureOnly ? futureOf(state) : state, timed);

    const [tokens, mask] = futureOnly
      ? [futureTokens, net.from(visible, 1, firstFuture)]
      : [allTokens, visible];
    state = net.add(
      state,
      acrossGroup(norm(state, `${group}.layer_norm`), `${group}.self_attention`, tokens, mask),
    );

    const normed = net.flip(norm(state, `${feed}.layer_norm`));
    const widened = relu(net.linear(normed, `${feed}.mlp.wi`, { inputs: size, outputs: inner }));
    state = net.add(state, net.flip(net.linear(widened, `${feed}.mlp.wo`, { inputs: inner, outputs: size })));
  }
  const outputs = quantiles.length * patchLength;
  const final = norm(state, 'encoder.final_layer_norm');
  const tiles = net.residualBlock(final, 'output_patch_embedding', [size, inner, outputs], relu);
  net.output('quantiles', net.untile(tiles, rows, futureTokens, outputs));
}
