import type { DecoderConfig } from './config.js';
import type { Network } from './network.js';

/** What sets Timer-XL and Sundial apart before their heads. */
export interface DecoderStyle {
  /** The numbers that describe one patch. */
  patchFeatures: number;
  embed(network: Network, tiles: string): string;
  /** Whether a norm comes before its sublayer, or after the sum. */
  normFirst: boolean;
}

const NORM_EPSILON = 1e-5;

/**
 * The causal transformer. It takes `patches` [series, tokens, features] and each layer's `past_key` and
 * `past_value`, and gives the `summary` of the last token and each layer's new `key` and `value`.
 */
export function buildDecoder(net: Network, config: DecoderConfig, style: DecoderStyle): void {
  const { hidden_size: size, intermediate_size: inner, num_hidden_layers: layers } = config;
  const [patches, cosines, sines, mask] = ['patches', 'cosines', 'sines', 'mask'].map((name) =>
    net.input(name),
  );
  const width = net.input('width', 'int64');
  const lastWidth = net.input('last_width', 'int64');
  const series = net.size(patches, 0);
  const tokens = net.size(patches, 1);

  const norm = (x: string, name: string): string => net.layerNorm(x, name, size, NORM_EPSILON);
  const before = (x: string, name: string): string => (style.normFirst ? norm(x, name) : x);
  const after = (x: string, name: string): string => (style.normFirst ? x : norm(x, name));
  const lastToken = (x: string): string =>
    net.tile(net.from(net.untile(x, series, tokens, size), 1, -1), size, lastWidth);

  function attend(x: string, layer: number, lastOnly: boolean): string {
    const name = `model.layers.${layer}.self_attn`;
    const square = { inputs: size, outputs: size };
    const project = (flipped: string, map: string, count: number | string): string =>
      net.untile(
        net.flip(net.linear(flipped, `${name}.${map}`, { ...square, bias: true })),
        series,
        count,
        size,
      );
    const withPast = (kind: string, fresh: string): string => {
      net.output(`${kind}${layer}`, fresh);
      return net.op('Concat', [net.input(`past_${kind}${layer}`), fresh], { axis: 1 });
    };
    const flipped = net.flip(x);
    const keys = withPast('key', net.rotate(project(flipped, 'k_proj', tokens), cosines, sines));
    const values = withPast('value', project(flipped, 'v_proj', tokens));
    const queries = lastOnly
      ? net.rotate(
          project(net.flip(lastToken(x)), 'q_proj', 1),
          net.from(cosines, 0, -1),
          net.from(sines, 0, -1),
        )
      : net.rotate(project(flipped, 'q_proj', tokens), cosines, sines);
    const mixed = net.op(
      'com.microsoft:MultiHeadAttention',
      [queries, keys, values, '', '', lastOnly ? net.from(mask, 2, -1) : mask],
      { num_heads: config.num_attention_heads },
    );
    return net.project(net.tile(mixed, size, lastOnly ? lastWidth : width), `${name}.o_proj`, square);
  }

  function feedForward(x: string, name: string): string {
    const flipped = net.flip(x);
    const gate = net.linear(flipped, `${name}.gate_proj`, { inputs: size, outputs: inner });
    const up = net.linear(flipped, `${name}.up_proj`, { inputs: size, outputs: inner });
    const gated = net.multiply(net.silu(gate), up);
    return net.flip(net.linear(gated, `${name}.down_proj`, { inputs: inner, outputs: size }));
  }

  let state = style.embed(net, net.tile(patches, style.patchFeatures, width));
  for (let layer = 0; layer < layers; layer++) {
    const name = `model.layers.${layer}`;
    // In the last layer the earlier tokens serve only as keys and values.
    const lastOnly = layer === layers - 1;
    const attended = attend(before(state, `${name}.norm1`), layer, lastOnly);
    state = after(net.add(lastOnly ? lastToken(state) : state, attended), `${name}.norm1`);
    const fed = feedForward(before(state, `${name}.norm2`), `${name}.ffn_layer`);
    state = after(net.add(state, fed), `${name}.norm2`);
  }
  net.output('summary', net.untile(norm(state, 'model.norm'), series, 1, size));
}
