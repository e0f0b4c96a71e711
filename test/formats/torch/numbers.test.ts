import { expect, it } from 'vitest';
import { programOf } from './handmade.js';
import { columnsOf, load, numbersOf, saved } from './support.js';

// Python gives the first argument, so operators.txt cannot hold this. The numbers are TorchScript's in PyTorch 2.7.1.
it.each(['min', 'max'])('%s of a number and NaN gives its second argument', async (name) => {
  const lines = ['v = float(x)', `return torch.tensor([ops.prim.${name}(v, 0.), ops.prim.${name}(0., v)])`];
  const network = await load(saved(programOf(lines)), [1, 1]);
  expect(numbersOf(await network.run(columnsOf([[NaN]])))).toEqual([0, NaN]);
  await network.release();
});
