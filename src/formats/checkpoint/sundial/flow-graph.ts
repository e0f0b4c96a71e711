import type { Network } from '../network.js';
import type { LinearMap } from '../products.js';
import type { SundialConfig } from './config.js';

const NET = 'flow_loss.net';
const NORM_EPSILON = 1e-6;
export const TIME_FEATURES = 256;

/** The cosines and then the sines that describe each step of the sampler. */
export function timeFeatures(steps: number): Float32Array {
  const half = TIME_FEATURES / 2;
  return new Float32Array(steps * TIME_FEATURES).map((_, index) => {
    const feature = index % TIME_FEATURES;
    const time = (1000 * Math.floor(index / TIME_FEATURES)) / steps;
    const angle = time * 10_000 ** (-(feature % half) / half);
    return feature < half ? Math.cos(angle) : Math.sin(angle);
  });
}

/**
 * Some steps of Sundial's sampler: those that `times` [1, steps, features] describes. Each series gives its
 * `summary`, the `noise` that its samples started from, and their `state` so far.
 */
export function buildFlow(net: Network, config: SundialConfig): string {
  const { hidden_size: size, num_sampling_steps: steps, flow_loss_depth: depth } = config;
  const [length] = config.output_token_lens;
  const noise = net.sequences('noise', length);
  const times = net.input('times');

  const biased = (name: string, outputs = size): LinearMap => ({
    name: `${NET}.${name}`,
    outputs,
    bias: true,
  });
  const twoLayers = (x: string, name: string, inputs: number): string =>
    net.feedForward(x, {
      size: inputs,
      widen: [biased(`${name}.mlp.0`)],
      activation: 'silu',
      narrow: biased(`${name}.mlp.2`),
    });

  // The modulations depend on the step and the series alone, so they are computed before the loop.
  const condition = net.linear(net.sequences('summary', size), size, biased('cond_embed'));
  const guide = net.silu(net.add(twoLayers(times, 'time_embed', TIME_FEATURES), condition));
  const modulation = (name: string, parts: number): ((step: string) => string[]) => {
    const table = net.linear(guide, size, biased(`${name}.adaLN_modulation.1`, parts * size));
    return (step) => net.split(net.op('Gather', [table, net.reshape(step, 1)], { axis: 1 }), parts);
  };
  const blocks: { name: string; at: (step: string) => string[] }[] = [];
  for (let index = 0; index < depth; index++) {
    const name = `res_blocks.${index}`;
    blocks.push({ name, at: modulation(name, 3) });
  }
  const finalAt = modulation('final_layer', 2);

  const modulate = (x: string, norm: string | undefined, shift: string, scale: string): string => {
    const normed = net.layerNorm(x, norm, size, NORM_EPSILON);
    return net.add(net.add(normed, net.multiply(normed, scale)), shift);
  };

  return net.repeat(net.sizes(times, 1), net.sequences('state', length), (current, step) => {
    let state = net.exactly(() => net.linear(current, length, biased('input_proj')));
    for (const { name, at } of blocks) {
      const [shift, scale, gate] = at(step);
      const update = twoLayers(modulate(state, `${NET}.${name}.in_ln`, shift, scale), name, size);
      state = net.add(state, net.multiply(gate, update));
    }
    const [shift, scale] = finalAt(step);
    const last = modulate(state, undefined, shift, scale);
    const clean = net.exactly(() => net.linear(last, size, biased('final_layer.linear', length)));
    // The network estimates the clean values, so the velocity is their distance from the first noise.
    return net.add(current, net.op('Div', [net.op('Sub', [clean, noise]), net.floats([], [steps])]));
  });
}
