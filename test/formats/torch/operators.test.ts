import { describe, expect, it } from 'vitest';
import { columnsOf, differs, fixturePath, load, numbersOf, parseNumber, referencesIn } from './support.js';

// The cases are in reference/operators.txt. Each result is its type, its rank, its shape and its values.

const folder = fixturePath('operators');
const FLOAT64 = 5;

for (const { name: family, torch, inputs, cases } of referencesIn(folder)) {
  describe(`${family}, against PyTorch ${torch}`, () => {
    it.each([
      ['scripted', ['float32', 'nan']],
      ['scripted', ['float64']],
      ['traced', ['float32']],
    ])('%s, in %s', async (form, kinds) => {
      const extraRows = kinds[0] === 'float64' ? [inputs.float64[0]] : [];
      const network = await load(`${folder}/${family}-${form}.pt`, [4 + extraRows.length, 6]);
      const wrong = [];
      for (const kind of kinds) {
        const rows = [...inputs[kind], ...extraRows];
        const results = numbersOf(await network.run(columnsOf(rows)));
        for (const entry of cases.filter(({ forms }) => forms.includes(form))) {
          const expected = entry[kind].map(parseNumber);
          const actual = results.splice(0, expected.length);
          if (kind === 'nan' && entry.case.startsWith('~')) continue;
          const tolerance = kind === 'float64' && expected[0] === FLOAT64 ? 1e-10 : 5e-6;
          if (differs(actual, expected, tolerance, 2))
            wrong.push(`${entry.case} (${kind}): ${actual} for ${expected}`);
        }
        expect(wrong.length > 0 || results.length === 0).toBe(true);
      }
      await network.release();
      expect(wrong.length, wrong.slice(0, 8).join('\n')).toBe(0);
    });
  });
}
