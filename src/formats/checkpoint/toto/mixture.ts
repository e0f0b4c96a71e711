import type { Random } from '../../../numeric/random.js';

/** A mixture of Student's t distributions is the outputs of these maps in turn, one for each component. */
export const MIXTURE_MAPS = ['mixture_weights', 'loc_proj', 'scale_proj', 'df'];

const FLOAT32_EPSILON = 2 ** -23;

const softplus = (x: number): number =>
  Math.max(FLOAT32_EPSILON, Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x))));

function weightsOf(mixture: Float32Array): Float64Array {
  const logits = mixture.subarray(0, mixture.length / MIXTURE_MAPS.length);
  const largest = Math.max(...logits);
  const weights = Float64Array.from(logits, (logit) => Math.exp(logit - largest));
  const total = weights.reduce((sum, weight) => sum + weight);
  return weights.map((weight) => weight / total);
}

export function meanOf(mixture: Float32Array): number {
  return weightsOf(mixture).reduce((sum, weight, i, { length }) => sum + weight * mixture[length + i], 0);
}

/** Bailey's polar method. */
function studentT(freedom: number, random: Random): number {
  const radius = Math.sqrt(freedom * Math.expm1((-2 / freedom) * Math.log(random.uniform())));
  return radius * Math.cos(2 * Math.PI * random.uniform());
}

export function drawFrom(mixture: Float32Array, random: Random): number {
  const weights = weightsOf(mixture);
  const { length } = weights;
  let chosen = 0;
  for (let rest = random.uniform(); chosen < length - 1 && (rest -= weights[chosen]) > 0;) chosen++;
  const [location, scale, freedom] = [1, 2, 3].map((map) => mixture[map * length + chosen]);
  return location + softplus(scale) * studentT(2 + softplus(freedom), random);
}
