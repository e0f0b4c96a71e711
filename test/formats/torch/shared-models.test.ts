import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { describeShared, sharedPath } from '../../support/shared.js';
import { columnsOf, load, numbersOf } from './support.js';

const folder = sharedPath('torchscript', 'models');

describeShared('the sample models, against PyTorch 2.7.1', () => {
  it.each(existsSync(folder) ? readdirSync(folder) : [])('%s', async (name) => {
    const { tolerance, cases } = JSON.parse(readFileSync(`${folder}/${name}/cases.json`, 'utf8'));
    const network = await load(`${folder}/${name}/model.pt`, [
      cases[0].input.length,
      cases[0].input[0].length,
    ]);
    for (const { input, output } of cases) {
      const actual = numbersOf(await network.run(columnsOf(input)));
      const expected = output.flat().map(Number);
      expect(actual).toHaveLength(expected.length);
      expect(
        Math.max(...actual.map((value, index) => Math.abs(value - expected[index]))),
      ).toBeLessThanOrEqual(tolerance);
    }
    await network.release();
  });
});
