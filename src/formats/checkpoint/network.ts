import type { LoadSettings } from '../../model/format.js';
import { Operators } from './operators.js';
import { floatProducts, integerProducts, type LinearMap, type Products } from './products.js';
import type { WeightStore } from './weights.js';

export interface FeedForward {
  size: number;
  /** One map, or the gate and then the map that it gates. With one map, `silu_gated` halves its outputs. */
  widen: readonly LinearMap[];
  activation: 'relu' | 'silu' | 'silu_gated';
  narrow: LinearMap;
}

/** The layers that the foundation models share. They take and give [sequences, tokens, features]. */
export class Network extends Operators {
  private readonly floatProducts: Products;
  private products: Products;

  constructor(
    store: WeightStore,
    readonly precision: LoadSettings['precision'],
    threads: number,
  ) {
    super(store);
    this.floatProducts = floatProducts(this, threads);
    this.products = precision === 'int8' ? integerProducts(this) : this.floatProducts;
  }

  /** Builds layers in float32 at any precision: the small ones that read or write the series itself. */
  exactly<T>(build: () => T): T {
    const usual = this.products;
    this.products = this.floatProducts;
    const built = build();
    this.products = usual;
    return built;
  }

  /** Several maps of one input, or of max(x, 0) if it is to be `rectified`. */
  linears(x: string, inputs: number, maps: readonly LinearMap[], rectified?: boolean): string[] {
    const { enter, multiply, leave } = this.products;
    const leading = this.sizes(x, 0, 2);
    const results = multiply(enter(x, inputs), inputs, maps, rectified);
    return results.map((result, index) => leave(result, leading, maps[index].outputs));
  }

  linear(x: string, inputs: number, map: LinearMap): string {
    return this.linears(x, inputs, [map])[0];
  }

  feedForward(x: string, { size, widen, activation, narrow }: FeedForward): string {
    const { enter, multiply, leave, featureAxis } = this.products;
    let wide = multiply(enter(x, size), size, widen);
    let inner = widen[0].outputs;
    if (activation === 'silu_gated' && wide.length === 1) {
      wide = this.split(wide[0], 2, featureAxis);
      inner /= 2;
    }
    const active = activation === 'relu' ? wide[0] : this.silu(wide[0]);
    const gated = wide.length > 1 ? this.multiply(active, wide[1]) : active;
    const [result] = multiply(gated, inner, [narrow], activation === 'relu');
    return leave(result, this.sizes(x, 0, 2), narrow.outputs);
  }

  /** Two layers beside a linear shortcut. Only the second may be of 8 bits. */
  residualBlock(x: string, name: string, sizes: readonly number[], activation: 'relu' | 'silu'): string {
    const [inputs, hidden, outputs] = sizes;
    const map = (layer: string, outputs: number): LinearMap => ({
      name: `${name}.${layer}_layer`,
      outputs,
      bias: true,
    });
    const [inner, shortcut] = this.exactly(() =>
      this.linears(x, inputs, [map('hidden', hidden), map('residual', outputs)]),
    );
    const rectified = activation === 'relu';
    const [outer] = this.linears(
      rectified ? inner : this.silu(inner),
      hidden,
      [map('output', outputs)],
      rectified,
    );
    return this.add(outer, shortcut);
  }

  silu(x: string): string {
    return this.op('com.microsoft:QuickGelu', [x], { alpha: { float: 1 } });
  }

  /** Without a name, the norm has no weights. */
  layerNorm(x: string, name: string | undefined, features: number, epsilon: number): string {
    const weights = name
      ? [this.weight(`${name}.weight`, [features]), this.weight(`${name}.bias`, [features])]
      : [this.floats([features], new Float32Array(features).fill(1))];
    return this.op('LayerNormalization', [x, ...weights], { epsilon: { float: epsilon } });
  }

  rmsNorm(x: string, tensor: string, features: number, epsilon: number): string {
    const weight = this.weight(tensor, [features]);
    return this.op('SimplifiedLayerNormalization', [x, weight], { epsilon: { float: epsilon } });
  }

  /**
   * Rotates the heads by the tables of `rotations`. A feature's partner is half a head away, or else its
   * neighbour, and then only the first `rotated` features of a head are turned.
   */
  rotate(x: string, neighbours?: { heads: number; rotated: number }): string {
    const tables = [this.input('cosines'), this.input('sines')];
    return this.op(
      'com.microsoft:RotaryEmbedding',
      [x, this.integers(0), ...tables],
      neighbours && { interleaved: 1, num_heads: neighbours.heads, rotary_embedding_dim: neighbours.rotated },
    );
  }

  /** The last `kept` tokens. In a model's last layer the others serve only as keys and values. */
  kept(x: string, axis = 1): string {
    return this.from(x, axis, this.op('Neg', [this.input('kept', 'int64')]));
  }

  /** The input of `Stage.acrossRows`, as [positions, rows, features]. */
  positions(name: string, features: number): string {
    return this.reshape(this.input(name), -1, this.input('group_size', 'int64'), features);
  }
}
