// The passes of a chain for two or three states, the usual numbers. With every value in a variable
// of its own they run several times faster. A chain of two gets a third state that nothing leads to.
// Values are rescaled only once they are small, so that a row need not wait for a division in the row before.
import { inBlocks } from '../../numeric/blocks.js';
import type { Chain } from './chain.js';

const SMALL = 1e-20;

interface Walk {
  states: number;
  /** Three by three. */
  transitions: Float64Array;
  emissions: Float64Array;
  /** For each state, what one block of rows hands to the next. */
  carried: Float64Array;
}

const paddedIndex = (at: number, states: number): number => 3 * Math.floor(at / states) + (at % states);

function walkOf({ start, transitions }: Chain, emissions: Float64Array): Walk {
  const states = start.length;
  const walk = { states, transitions: new Float64Array(9), emissions, carried: new Float64Array(3) };
  for (let at = 0; at < transitions.length; at++) walk.transitions[paddedIndex(at, states)] = transitions[at];
  walk.carried.set(start);
  return walk;
}

/** Returns the log of the factor that rescaling took out. */
// prettier-ignore
function forwardRows({ states, transitions: p, emissions, carried }: Walk, into: Float64Array, from: number, to: number): number {
  const aa = p[0], ab = p[1], ac = p[2], ba = p[3], bb = p[4], bc = p[5], ca = p[6], cb = p[7], cc = p[8];
  let toA = carried[0], toB = carried[1], toC = carried[2];
  let logFactor = 0;
  for (let at = from * states, end = to * states; at < end; at += states) {
    let a = toA * emissions[at], b = toB * emissions[at + 1], c = toC * emissions[at + states - 1];
    const total = a + b + c;
    if (total < SMALL || at + states === end) {
      a /= total;
      b /= total;
      c /= total;
      logFactor += Math.log(total);
    }
    // With two states, b takes the place of c.
    into[at + states - 1] = c;
    into[at + 1] = b;
    into[at] = a;
    toA = a * aa + b * ba + c * ca;
    toB = a * ab + b * bb + c * cb;
    toC = a * ac + b * bc + c * cc;
  }
  carried[0] = toA;
  carried[1] = toB;
  carried[2] = toC;
  return logFactor;
}

export function shortForward(chain: Chain, emissions: Float64Array, into: Float64Array): number {
  const walk = walkOf(chain, emissions);
  let logLikelihood = 0;
  inBlocks(
    emissions.length / walk.states,
    (from, to) => (logLikelihood += forwardRows(walk, into, from, to)),
  );
  return logLikelihood;
}

// prettier-ignore
function backwardRows(walk: Walk, beliefs: Float64Array, counts: Float64Array, from: number, to: number): void {
  const { states, transitions: p, emissions, carried } = walk;
  const aa = p[0], ab = p[1], ac = p[2], ba = p[3], bb = p[4], bc = p[5], ca = p[6], cb = p[7], cc = p[8];
  const hasC = states - 2;
  let laterA = carried[0], laterB = carried[1], laterC = carried[2];
  let aToA = 0, aToB = 0, aToC = 0, bToA = 0, bToB = 0, bToC = 0, cToA = 0, cToB = 0, cToC = 0;
  for (let at = (to - 1) * states, end = from * states; at >= end; at -= states) {
    const next = at + states;
    const toA = laterA * emissions[next], toB = laterB * emissions[next + 1], toC = laterC * emissions[next + states - 1];
    laterA = aa * toA + ab * toB + ac * toC;
    laterB = ba * toA + bb * toB + bc * toC;
    laterC = ca * toA + cb * toB + cc * toC;
    let a = beliefs[at], b = beliefs[at + 1], c = hasC * beliefs[next - 1];
    const inverse = 1 / (laterA * a + laterB * b + laterC * c);
    a *= inverse;
    b *= inverse;
    c *= inverse;
    aToA += a * toA; aToB += a * toB; aToC += a * toC;
    bToA += b * toA; bToB += b * toB; bToC += b * toC;
    cToA += c * toA; cToB += c * toB; cToC += c * toC;
    beliefs[next - 1] = c * laterC;
    beliefs[at + 1] = b * laterB;
    beliefs[at] = a * laterA;
    const total = laterA + laterB + laterC;
    if (total < SMALL || at === end) {
      laterA /= total;
      laterB /= total;
      laterC /= total;
    }
  }
  carried[0] = laterA; carried[1] = laterB; carried[2] = laterC;
  counts[0] += aToA; counts[1] += aToB; counts[2] += aToC;
  counts[3] += bToA; counts[4] += bToB; counts[5] += bToC;
  counts[6] += cToA; counts[7] += cToB; counts[8] += cToC;
}

export function shortBackward(chain: Chain, emissions: Float64Array, beliefs: Float64Array): Float64Array {
  const walk = walkOf(chain, emissions);
  const counts = new Float64Array(9);
  const steps = emissions.length / walk.states - 1;
  walk.carried.fill(1, 0, walk.states);
  inBlocks(steps, (from, to) => backwardRows(walk, beliefs, counts, steps - to, steps - from));
  return chain.transitions.map((chance, at) => chance * counts[paddedIndex(at, walk.states)]);
}

// prettier-ignore
function extendRows({ states, transitions: p, emissions, carried }: Walk, sources: Uint16Array, from: number, to: number): void {
  const aa = p[0], ab = p[1], ac = p[2], ba = p[3], bb = p[4], bc = p[5], ca = p[6], cb = p[7], cc = p[8];
  let a = carried[0], b = carried[1], c = carried[2];
  for (let at = from * states, end = to * states; at < end; at += states) {
    let toA = a * aa, toB = a * ab, toC = a * ac;
    let sourceA = 0, sourceB = 0, sourceC = 0;
    if (b * ba > toA) { toA = b * ba; sourceA = 1; }
    if (b * bb > toB) { toB = b * bb; sourceB = 1; }
    if (b * bc > toC) { toC = b * bc; sourceC = 1; }
    if (c * ca > toA) { toA = c * ca; sourceA = 2; }
    if (c * cb > toB) { toB = c * cb; sourceB = 2; }
    if (c * cc > toC) { toC = c * cc; sourceC = 2; }
    sources[at + states - 1] = sourceC;
    sources[at + 1] = sourceB;
    sources[at] = sourceA;
    a = toA * emissions[at];
    b = toB * emissions[at + 1];
    c = toC * emissions[at + states - 1];
    const inverse = 1 / (a + b + c);
    a *= inverse;
    b *= inverse;
    c *= inverse;
  }
  carried[0] = a; carried[1] = b; carried[2] = c;
}

/** Takes `scores` from the first row to the last, and notes the state that each best path comes from. */
export function shortPaths(
  chain: Chain,
  emissions: Float64Array,
  scores: Float64Array,
  sources: Uint16Array,
): void {
  const walk = walkOf(chain, emissions);
  walk.carried.set(scores);
  inBlocks(emissions.length / walk.states - 1, (from, to) => extendRows(walk, sources, from + 1, to + 1));
  scores.set(walk.carried.subarray(0, walk.states));
}
