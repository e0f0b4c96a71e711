// Tables have a row for each time and an entry for each state. Emissions are relative to the row's largest.
import { shortBackward, shortForward } from './short-chain.js';

export interface Chain {
  start: Float64Array;
  /** From the row's state to the column's. */
  transitions: Float64Array;
}

/** No probability of a chain is below this, so some path always remains and nothing needs logarithms. */
export const LEAST_PROBABILITY = 1e-100;

/** Writes each state's probability given the rows so far, and returns the log-likelihood of the emissions. */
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
  return counts.map((count, at) => count * transitions[at]);
}

/** The most likely sequence of states. */
export function viterbi({ start, transitions }: Chain, emissions: Float64Array): Int32Array {
  const states = start.length;
  const path = new Int32Array(emissions.length / states);
  const sources = new Uint16Array(emissions.length);
  const [scores, next] = [new Float64Array(states), new Float64Array(states)];
  let leader = 0;
  for (let at = 0; at < emissions.length; at += states) {
    leader = 0;
    for (let to = 0; to < states; to++) {
      let best = at === 0 ? start[to] : 0;
      for (let from = 0; from < states; from++) {
        const score = scores[from] * transitions[from * states + to];
        if (score <= best) continue;
        best = score;
        sources[at + to] = from;
      }
      next[to] = best * emissions[at + to];
      if (next[to] > next[leader]) leader = to;
    }
    for (let to = 0; to < states; to++) scores[to] = next[to] / next[leader];
  }
  for (let row = path.length - 1; row >= 0; row--) {
    path[row] = leader;
    leader = sources[row * states + leader];
  }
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
