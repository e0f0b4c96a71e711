import { describe, expect, it } from 'vitest';
import { columnsOf, differs, fixturePath, load, numbersOf, parseNumber, referencesIn } from './support.js';

// The cases are in reference/operators.txt. The converter itself holds each type and shape against the file's.

/** What some rare operators decompose into. Whole, they all convert. */
const REFUSED =
  /support: (rrelu_with_noise_functional|linalg_pinv|embedding_renorm|as_strided_scatter|repeat_interleave|nonzero_static)\b[^,]*(, atol.*)?\. Export/;

const folder = process.env.EXPORTED_OPERATORS ?? fixturePath('exported-operators');

for (const { name: family, torch, inputs, files, expected } of referencesIn(folder)) {
  describe(`${family}, exported by PyTorch ${torch}`, () => {
    it.each(Object.keys(files))('%s', async (file) => {
      const network = await load(`${folder}/${file}`, [4, 6]).catch((error: Error) => error);
      if (network instanceof Error)
        return expect(`${file} ${network.message}`).toMatch(new RegExp(`decomposed.*${REFUSED.source}`));
      const wrong = [];
      for (const kind of ['float32', 'nan']) {
        const results = numbersOf(await network.run(columnsOf(inputs[kind])));
        for (const line of files[file]) {
          const numbers = expected[line][kind].map(parseNumber);
          const actual = results.splice(0, numbers.length);
          // Where a NaN spreads to in the parts of a decomposed operator is no longer that operator's rule.
          if (kind === 'nan' && (line.startsWith('~') || file.includes('decomposed'))) continue;
          if (differs(actual, numbers, 2e-5)) wrong.push(`${line} (${kind}): ${actual} for ${numbers}`);
        }
        expect(wrong.length > 0 || results.length === 0).toBe(true);
      }
      await network.release();
      expect(wrong.length, wrong.slice(0, 8).join('\n')).toBe(0);
    });
  });
}
