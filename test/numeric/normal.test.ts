import { expect, it } from 'vitest';
import { normalQuantile } from '../../src/numeric/normal.js';

it.each([
  [1e-300, -37.0470962993612],
  [1e-9, -5.9978070150076865],
  [0.001, -3.090232306167813],
  [0.05, -1.6448536269514729],
  [0.4, -0.2533471031357997],
  [0.5, 0.0],
  [0.975, 1.959963984540054],
  [0.994, 2.5121443279304616],
  [0.999999, 4.753424308817087],
])('the normal quantile at %f equals that of SciPy 1.17.1', (level, expected) => {
  expect(normalQuantile(level)).toBeCloseTo(expected, 12);
});
