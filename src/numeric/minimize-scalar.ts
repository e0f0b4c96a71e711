interface Sample {
  at: number;
  value: number;
}

const GOLDEN_SHARE = (3 - Math.sqrt(5)) / 2;

function vertexOf(a: Sample, b: Sample, c: Sample): number {
  const first = (a.at - b.at) * (a.value - c.value);
  const second = (a.at - c.at) * (a.value - b.value);
  return a.at - ((a.at - b.at) * first - (a.at - c.at) * second) / (2 * (first - second));
}

/** Brent's method: parabolas through the three best samples, and golden sections where those stall. */
function refine(
  f: (x: number) => number,
  left: Sample,
  middle: Sample,
  right: Sample,
  tolerance: number,
): Sample {
  let low = left.at;
  let high = right.at;
  let best = [middle, left, right].sort((a, b) => a.value - b.value);
  let lastStep = high - low;
  let stepBefore = high - low;
  while (Math.max(high - best[0].at, best[0].at - low) > 2 * tolerance) {
    const { at, value } = best[0];
    const wideSide = high - at > at - low ? high - at : low - at;
    let step = vertexOf(best[0], best[1], best[2]) - at;
    // Over so short a span the parabola is as good as the function.
    if (Math.abs(step) < tolerance && Math.abs(best[2].at - at) < 1000 * tolerance) break;
    if (at === low || at === high) step = 0;
    else if (!(Math.abs(step) < stepBefore / 2 && at + step > low && at + step < high))
      step = GOLDEN_SHARE * wideSide;
    if (Math.abs(step) < tolerance) step = Math.sign(wideSide) * tolerance;
    [lastStep, stepBefore] = [Math.abs(step), lastStep];
    const sample = { at: at + step, value: f(at + step) };
    const better = sample.value < value;
    if (better === step > 0) low = Math.min(at, sample.at);
    else high = Math.max(at, sample.at);
    best = [...best, sample].sort((a, b) => a.value - b.value).slice(0, 3);
  }
  return best[0];
}

/** The lowest point between the ends of a rising `grid`. Every dip that the grid shows is followed down. */
export function minimizeScalar(f: (x: number) => number, grid: readonly number[], tolerance: number): number {
  const samples = grid.map((at) => ({ at, value: f(at) }));
  let best = samples[0];
  samples.forEach((sample, i) => {
    const left = samples[i - 1] ?? sample;
    const right = samples[i + 1] ?? sample;
    if ((i > 0 && left.value <= sample.value) || right.value < sample.value) return;
    const dip = refine(f, left, sample, right, tolerance);
    if (dip.value < best.value) best = dip;
  });
  return best.at;
}
