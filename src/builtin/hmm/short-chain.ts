// `forward` and `backward` for two or three states, the usual numbers. With every value in a variable of its
// own they run several times faster. A chain of two gets a third state that nothing leads to.
import type { Chain } from './chain.js';

function paddedTransitions({ start, transitions }: Chain): number[] {
  if (start.length === 3) return [...transitions];
  return [transitions[0], transitions[1], 0, transitions[2], transitions[3], 0, 0, 0, 0];
}

export function shortForward(chain: Chain, emissions: Float64Array, into: Float64Array): number {
  const states = chain.start.length;
  const three = states === 3;
  const [aa, ab, ac, ba, bb, bc, ca, cb, cc] = paddedTransitions(chain);
  let toA = chain.start[0];
  let toB = chain.start[1];
  let toC = three ? chain.start[2] : 0;
  let logLikelihood = 0;
  let likelihood = 1;
  for (let at = 0; at < emissions.length; at += states) {
    const a = toA * emissions[at];
    const b = toB * emissions[at + 1];
    const c = three ? toC * emissions[at + 2] : 0;
    const inverse = 1 / (a + b + c);
    into[at] = a * inverse;
    into[at + 1] = b * inverse;
    if (three) into[at + 2] = c * inverse;
    toA = (a * aa + b * ba + c * ca) * inverse;
    toB = (a * ab + b * bb + c * cb) * inverse;
    toC = (a * ac + b * bc + c * cc) * inverse;
    likelihood *= a + b + c;
    if (likelihood > 1e-150) continue;
    logLikelihood += Math.log(likelihood);
    likelihood = 1;
  }
  return logLikelihood + Math.log(likelihood);
}

export function shortBackward(chain: Chain, emissions: Float64Array, beliefs: Float64Array): Float64Array {
  const states = chain.start.length;
  const three = states === 3;
  const [aa, ab, ac, ba, bb, bc, ca, cb, cc] = paddedTransitions(chain);
  const counts = new Float64Array(9);
  let laterA = 1;
  let laterB = 1;
  let laterC = 1;
  for (let at = emissions.length - 2 * states; at >= 0; at -= states) {
    const toA = laterA * emissions[at + states];
    const toB = laterB * emissions[at + states + 1];
    const toC = three ? laterC * emissions[at + states + 2] : 0;
    laterA = aa * toA + ab * toB + ac * toC;
    laterB = ba * toA + bb * toB + bc * toC;
    laterC = ca * toA + cb * toB + cc * toC;
    const beliefC = three ? beliefs[at + 2] : 0;
    const inverse = 1 / (laterA * beliefs[at] + laterB * beliefs[at + 1] + laterC * beliefC);
    const a = beliefs[at] * inverse;
    const b = beliefs[at + 1] * inverse;
    const c = beliefC * inverse;
    counts[0] += a * toA;
    counts[1] += a * toB;
    counts[2] += a * toC;
    counts[3] += b * toA;
    counts[4] += b * toB;
    counts[5] += b * toC;
    counts[6] += c * toA;
    counts[7] += c * toB;
    counts[8] += c * toC;
    beliefs[at] = a * laterA;
    beliefs[at + 1] = b * laterB;
    if (three) beliefs[at + 2] = c * laterC;
    laterA *= inverse;
    laterB *= inverse;
    laterC *= inverse;
  }
  return chain.transitions.map((chance, at) => chance * counts[3 * Math.floor(at / states) + (at % states)]);
}
