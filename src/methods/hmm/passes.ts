// Tables have a row for each time and an entry for each state. Emissions are relative to the row's largest.
import { inBlocks } from '../../numeric/blocks.js';
import { product } from '../../numeric/vectors.js';
import type { Chain } from './chain.js';
import { shortBackward, shortForward, shortPaths } from './short-passes.js';

/**
 * Writes each state's probability given the rows so far, and returns the log-likelihood of the emissions.
 * Any row but the last may be off by a factor.
 */
export function forward({ start, transitions }: Chain, emissions: Float64Array, into: Float64Array): number {
  const states = start.length;
  if (states === 2 || states === 3) return shortForward({ start, transitions }, emissions, into);
  let logLikelihood = 0;
  let likelihood = 1;
  for (let at = 0; at < emissions.length; at += states) {
    let total = 0;
    for (let to = 0; to < states; to++) {
      let expected = at === 0 ? start[to] : 0;
      for (let from = 0; at > 0 && from < states; from++) {
        expected += into[at - states + from] * transitions[from * states + to];
      }
      total += into[at + to] = expected * emissions[at + to];
    }
    const inverse = 1 / total;
    for (let to = 0; to < states; to++) into[at + to] *= inverse;
    likelihood *= total;
    if (likelihood > 1e-150) continue;
    logLikelihood += Math.log(likelihood);
    likelihood = 1;
  }
  return logLikelihood + Math.log(likelihood);
}

/** Turns the result of `forward` into probabilities given all rows, and returns the expected transitions. */
export function backward(
  { start, transitions }: Chain,
  emissions: Float64Array,
  beliefs: Float64Array,
): Float64Array {
  const states = start.length;
  if (states === 2 || states === 3) return shortBackward({ start, transitions }, emissions, beliefs);
  const counts = new Float64Array(states * states);
  const later = new Float64Array(states).fill(1);
  const arriving = new Float64Array(states);
  for (let at = emissions.length - 2 * states; at >= 0; at -= states) {
    for (let to = 0; to < states; to++) arriving[to] = later[to] * emissions[at + states + to];
    let total = 0;
    for (let from = 0; from < states; from++) {
      let sum = 0;
      for (let to = 0; to < states; to++) sum += transitions[from * states + to] * arriving[to];
      later[from] = sum;
      total += sum * beliefs[at + from];
    }
    const inverse = 1 / total;
    for (let from = 0; from < states; from++) {
      const leaving = beliefs[at + from] * inverse;
      for (let to = 0; to < states; to++) counts[from * states + to] += leaving * arriving[to];
      beliefs[at + from] = leaving * later[from];
      later[from] *= inverse;
    }
  }
  return product(counts, transitions);
}

/** The best paths that end in each state. */
interface Paths {
  /** Relative to the largest. */
  scores: Float64Array;
  next: Float64Array;
  /** For each row and state, the state of the row before. */
  sources: Uint16Array;
}

function extendPaths(
  transitions: Float64Array,
  emissions: Float64Array,
  { scores, next, sources }: Paths,
  firstRow: number,
  endRow: number,
): void {
  const states = scores.length;
  for (let at = firstRow * states; at < endRow * states; at += states) {
    let largest = 0;
    for (let to = 0; to < states; to++) {
      let best = scores[0] * transitions[to];
      let source = 0;
      for (let from = 1; from < states; from++) {
        const score = scores[from] * transitions[from * states + to];
        if (score <= best) continue;
        best = score;
        source = from;
      }
      sources[at + to] = source;
      next[to] = best *= emissions[at + to];
      if (best > largest) largest = best;
    }
    for (let to = 0; to < states; to++) scores[to] = next[to] / largest;
  }
}

function traceBack(sources: Uint16Array, states: number, path: Int32Array, last: number): void {
  for (let row = last; row > 0; row--) path[row - 1] = sources[row * states + path[row]];
}

/** The most likely sequence of states. */
export function viterbi({ start, transitions }: Chain, emissions: Float64Array): Int32Array {
  const states = start.length;
  const path = new Int32Array(emissions.length / states);
  const scores = product(start, emissions);
  const sources = new Uint16Array(emissions.length);
  const paths = { scores, next: new Float64Array(states), sources };
  if (states === 2 || states === 3) shortPaths({ start, transitions }, emissions, scores, sources);
  else inBlocks(path.length - 1, (from, to) => extendPaths(transitions, emissions, paths, from + 1, to + 1));
  path[path.length - 1] = likeliestStates(scores, states)[0];
  traceBack(sources, states, path, path.length - 1);
  return path;
}

/** The most likely state of each row by itself. */
export function likeliestStates(beliefs: Float64Array, states: number): Int32Array {
  return new Int32Array(beliefs.length / states).map((_, row) => {
    let best = 0;
    for (let state = 1; state < states; state++) {
      if (beliefs[row * states + state] > beliefs[row * states + best]) best = state;
    }
    return best;
  });
}
