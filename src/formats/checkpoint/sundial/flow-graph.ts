import type { SundialConfig } from './config.js';
import type { LinearShape, Network } from '../network.js';

/** Samples lie in tiles of this width. */
export const SAMPLE_TILE = 16;

const NET = 'flow_loss.net';
const NORM_EPSILON = 1e-6;
const TIME_FEATURES = 256;

/** The cosines and then the sines that describe each step of the sampler. */
function timeFeatures(steps: number): Float32Array {
  const half = TIME_FEATURES / 2;
  return new Float32Array(steps * TIME_FEATURES).map((_, index) => {
    const feature = index % TIME_FEATURES;
    const time = (1000 * Math.floor(index / TIME_FEATURES)) / steps;
    const angle = time * 10_000 ** (-(feature % half) / half);
    return feature < half ? Math.cos(angle) : Math.sin(angle);
  });
}

/**
 * Sundial's sampler. It takes `summaries` [series, hidden size], tiles of `noise`, and the `owners` that say
 * which series each row of noise belongs to, and gives tiles of `samples`.
 */
export function buildFlow(net: Network, config: SundialConfig): void {
  const { hidden_size: size, num_sampling_steps: steps, flow_loss_depth: depth } = config;
  const [length] = config.output_token_lens;
  const summaries = net.input('summaries');
  const noise = net.input('noise');
  const owners = net.input('owners', 'int32');
  const series = net.size(summaries, 0);

  const biased = (inputs: number, outputs: number): LinearShape => ({ inputs, outputs, bias: true });
  const twoLayers = (x: string, name: string, inputs: number): string => {
    const inner = net.silu(net.linear(net.flip(x), `${name}.mlp.0`, biased(inputs, size)));
    return net.flip(net.linear(inner, `${name}.mlp.2`, biased(size, size)));
  };

  // The modulations depend on the step and the series alone, so all are computed once, before the loop.
  const times = net.tile(net.floats([steps, TIME_FEATURES], timeFeatures(steps)), TIME_FEATURES, SAMPLE_TILE);
  const byStep = net.untile(twoLayers(times, `${NET}.time_embed`, TIME_FEATURES), steps, 1, size);
  const conditions = net.project(
    net.tile(summaries, size, SAMPLE_TILE),
    `${NET}.cond_embed`,
    biased(size, size),
  );
  const both = net.add(byStep, net.untile(conditions, 1, series, size));
  const guide = net.flip(net.silu(net.tile(both, size, 2 * SAMPLE_TILE)));
  const modulation = (name: string, parts: number): ((step: string) => string[]) => {
    const tiles = net.flip(net.linear(guide, `${name}.adaLN_modulation.1`, biased(size, parts * size)));
    const table = net.untile(tiles, steps, series, parts * size);
    return (step) => net.splitFeatures(net.op('Gather', [net.op('Gather', [table, step]), owners]), parts);
  };
  const blocks: { name: string; at: (step: string) => string[] }[] = [];
  for (let index = 0; index < depth; index++) {
    const name = `${NET}.res_blocks.${index}`;
    blocks.push({ name, at: modulation(name, 3) });
  }
  const finalAt = modulation(`${NET}.final_layer`, 2);

  const modulate = (x: string, norm: string | undefined, shift: string, scale: string): string => {
    const normed = net.layerNorm(x, norm, size, NORM_EPSILON);
    return net.add(net.add(normed, net.multiply(normed, scale)), shift);
  };

  const flippedNoise = net.flip(noise);
  const samples = net.repeat(steps, flippedNoise, (current, step) => {
    let state = net.flip(net.linear(current, `${NET}.input_proj`, biased(length, size)));
    for (const { name, at } of blocks) {
      const [shift, scale, gate] = at(step);
      const update = twoLayers(modulate(state, `${name}.in_ln`, shift, scale), name, size);
      state = net.add(state, net.multiply(gate, update));
    }
    const [shift, scale] = finalAt(step);
    const last = net.flip(modulate(state, undefined, shift, scale));
    const clean = net.linear(last, `${NET}.final_layer.linear`, biased(size, length));
    // The network estimates the clean values, so the velocity is their distance from the first noise.
    return net.add(current, net.op('Div', [net.op('Sub', [clean, flippedNoise]), net.floats([], [steps])]));
  });
  net.output('samples', net.flip(samples));
}
