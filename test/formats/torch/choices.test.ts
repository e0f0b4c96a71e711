import { describe, expect, it } from 'vitest';
import { programOf } from './handmade.js';
import { columnsOf, load, numbersOf, saved } from './support.js';

const SVD = 'u, s, vh = torch.linalg_svd(torch.select(x, 0, 0), False)';
const FIRST = 'first = torch.select(vh, 0, 0)';
const OPEN = { code: 'unsupported', message: expect.stringContaining('depends on the sign of a vector') };

const loaded = (lines) => load(saved(programOf(lines)), [3, 2]);

const window = (a, b) =>
  columnsOf([
    [a, 0],
    [0, b],
    [0, 0],
  ]);

describe('a result that depends on what PyTorch leaves open', () => {
  it.each([
    ['one sign', [SVD, FIRST, 'return torch.matmul(x, first)']],
    ['the product of two signs', [SVD, FIRST, 'return torch.mul(first, torch.select(vh, 0, 1))']],
    [
      'the signs from two decompositions',
      [SVD, 'w, v = torch.linalg_eigh(torch.matmul(torch.mT(x), x))', 'return torch.mul(torch.t(vh), v)'],
    ],
    ['a sign that sets a shape', [SVD, 'return torch.nonzero(torch.gt(vh, 0))']],
  ])('is refused at once: %s', async (_, lines) => {
    await expect(loaded(lines)).rejects.toMatchObject(OPEN);
  });

  it('fails the one query whose equal singular values leave the first vector open', async () => {
    const network = await loaded([SVD, FIRST, 'return torch.abs(first)']);
    await expect(network.run(window(2, 2))).rejects.toMatchObject(OPEN);
    expect(numbersOf(await network.run(window(2, -3)))).toEqual([0, 1]);
    await network.release();
  });
});

it('fails a decomposition of NaN, as PyTorch does', async () => {
  const network = await loaded(['return torch.linalg_svdvals(x)']);
  await expect(network.run(window(NaN, 2))).rejects.toThrow('cannot be decomposed');
  await network.release();
});
