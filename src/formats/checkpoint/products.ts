import type { Operators } from './operators.js';

export interface LinearMap {
  name: string;
  outputs: number;
  bias?: boolean;
  /** A map without a bias that is applied first. Only integer products take it, and merge the two matrices. */
  after?: LinearMap;
}

/**
 * A way to multiply tokens by matrices. Each has a layout of its own, in which elementwise operators work as
 * usual. In both, a token's result does not depend on what else is in the batch.
 */
export interface Products {
  featureAxis: number;
  /** From [sequences, tokens, features] to the layout. */
  enter(x: string, features: number): string;
  /** Applies each map to `x`, or to max(x, 0) if it is to be `rectified`. */
  multiply(x: string, inputs: number, maps: readonly LinearMap[], rectified?: boolean): string[];
  /** Back from the layout. `leading` holds the number of sequences and that of their tokens. */
  leave(x: string, leading: string, features: number): string;
}

const FEWEST_ROWS_IN_PART = 48;

/** Into how many equal parts a matrix is cut, so that even one tile gives every thread some work. */
function partsOf(rows: number, threads: number): number {
  let parts = Math.max(1, Math.min(threads, Math.floor(rows / FEWEST_ROWS_IN_PART)));
  while (rows % parts !== 0) parts--;
  return parts;
}

/**
 * The tokens lie in tiles of a fixed width, [tiles, features, width]. The weights, as they are stored, are
 * multiplied by one tile at a time, so only the small right operand is repacked.
 */
export function floatProducts(net: Operators, threads: number): Products {
  const width = net.input('width', 'int64');
  const flip = (x: string): string => net.op('Transpose', [x], { perm: [0, 2, 1] });
  return {
    featureAxis: 1,
    enter(x, features) {
      const rows = net.reshape(x, -1, features);
      const padding = net.op('Mod', [net.op('Neg', [net.sizes(rows, 0)]), width]);
      return flip(net.reshape(net.op('Pad', [rows, net.shape(0, 0, padding, 0)]), -1, width, features));
    },
    multiply(x, inputs, maps, rectified) {
      const tiles = net.op('Unsqueeze', [rectified ? net.op('Relu', [x]) : x, net.integers(1)]);
      return maps.map(({ name, outputs, bias }) => {
        const parts = partsOf(outputs, threads);
        const weight = net.weight(`${name}.weight`, [outputs, inputs], [parts, outputs / parts, inputs]);
        const product = net.reshape(net.op('MatMul', [weight, tiles]), 0, outputs, -1);
        return bias ? net.add(product, net.weight(`${name}.bias`, [outputs], [outputs, 1])) : product;
      });
    },
    leave(x, leading, features) {
      const rows = net.reshape(flip(x), -1, features);
      const unpadded = net.op('Slice', [rows, net.integers(0), net.op('ReduceProd', [leading])]);
      return net.reshape(unpadded, leading, features);
    },
  };
}

/** Keeps a token of zeros from dividing by zero. */
const SMALLEST_PEAK = 1e-30;

/** The tokens are the rows of a matrix. Each is rounded to 8 bits with a scale of its own. */
export function integerProducts(net: Operators): Products {
  return {
    featureAxis: 1,
    enter: (x, features) => net.reshape(x, -1, features),
    multiply(x, inputs, maps, rectified) {
      // With its zero at 0 the rounding itself cuts off the negative values, and the others get all 8 bits.
      const [zero, levels] = rectified ? [0, 255] : [128, 127];
      const zeroPoint = net.root.constant('uint8', [], Uint8Array.of(zero));
      const peaks = net.op('ReduceMax', [rectified ? x : net.op('Abs', [x]), net.integers(1)]);
      const floored = net.op('Max', [peaks, net.floats([], [SMALLEST_PEAK])]);
      const tokenScales = net.multiply(floored, net.floats([], [1 / levels]));
      const zeroPoints = net.op('Expand', [zeroPoint, net.sizes(x, 0)]);
      const rounded = net.op('QuantizeLinear', [x, net.reshape(tokenScales, -1), zeroPoints], { axis: 0 });
      return maps.map(({ name, outputs, bias, after }) => {
        const first = after && { name: `${after.name}.weight`, outputs: after.outputs };
        const { values, scales } = net.store.quantised(`${name}.weight`, outputs, inputs, first);
        // The operator would apply the scale of a lone token in another order, and so round it otherwise.
        const product = net.op('com.microsoft:MatMulIntegerToFloat', [
          rounded,
          net.use(values, [inputs, outputs]),
          net.floats([], [1]),
          net.use(scales, [outputs]),
          zeroPoint,
        ]);
        const scaled = net.multiply(product, tokenScales);
        return bias ? net.add(scaled, net.weight(`${name}.bias`, [outputs])) : scaled;
      });
    },
    leave: (x, leading, features) => net.reshape(x, leading, features),
  };
}
