import { describe, it } from 'vitest';
import { columnsOf, expectOutput, fixturePath, load, referencesIn } from './support.js';

// reference/make_models.py makes the models. Those with a version in their name are its files from that PyTorch.

const folder = fixturePath('models');

describe('whole models', () => {
  it.each(referencesIn(folder))('$name matches PyTorch $torch', async ({ name, cases }) => {
    const network = await load(`${folder}/${name}.pt`, [cases[0].input.length, cases[0].input[0].length]);
    const results = await Promise.all(cases.map(({ input }) => network.run(columnsOf(input))));
    await network.release();
    results.forEach((result, index) => expectOutput(result, cases[index]));
  });
});
