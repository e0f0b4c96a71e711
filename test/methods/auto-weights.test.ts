import { expect, it } from 'vitest';
import { planChecks } from '../../src/methods/auto/checks.js';
import { weigh } from '../../src/methods/auto/weights.js';
import { Random } from '../../src/numeric/random.js';

const ROWS = 2016;
const checks = planChecks(new Uint8Array(ROWS).fill(1), { short: 24, long: 168 });
const answersOf = (answer: (origin: number, step: number) => number) =>
  Float64Array.from(checks.steps, (step, check) => answer(checks.origins[check], step));

/** The weight at far steps of a member that repeats last week, beside nine that let the last value fade. */
function weightOfLastWeek(seed: number, weekly: number): number {
  const random = new Random(seed);
  let front = 0;
  const values = Array.from(
    { length: ROWS },
    (_, row) => (front = 0.98 * front + random.normal()) + weekly * Math.sin((Math.PI * row) / 84),
  );
  const answers = [0.95, 0.96, 0.97, 0.975, 0.98, 0.985, 0.99, 0.995, 1].map((kept) =>
    answersOf((origin, step) => values[origin - 1] * kept ** (step + 1)),
  );
  answers.push(answersOf((origin, step) => values[origin + step - 168]));
  const actuals = answersOf((origin, step) => values[origin + step]);
  return weigh(answers, new Array(answers.length).fill(1), actuals, checks).at(-1)!.at(-1)!;
}

it('gives last week’s weather no majority, however lucky it was', () => {
  for (let seed = 1; seed <= 100; seed++) expect(weightOfLastWeek(seed, 0), `seed ${seed}`).toBeLessThan(0.5);
});

it('gives it one where the weeks do repeat', () => {
  for (let seed = 1; seed <= 20; seed++)
    expect(weightOfLastWeek(seed, 40), `seed ${seed}`).toBeGreaterThan(0.7);
});
