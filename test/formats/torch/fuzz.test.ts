import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { unzipSync, zipSync } from 'fflate';
import { beforeEach, describe, expect, it } from 'vitest';
import { AinodeError } from '../../../src/base/errors.js';
import { DEFAULT_LIMITS } from '../../../src/base/limits.js';
import { OPERATORS } from '../../../src/formats/torch/ops/table.js';
import { programOf } from './handmade.js';
import { columnsOf, fixturePath, load, scratchPath } from './support.js';

// FUZZ_RUNS raises the number of inputs for each test.
const numRuns = Number(process.env.FUZZ_RUNS ?? 150);
const timeout = 60_000 + 200 * numRuns;
const limits = { ...DEFAULT_LIMITS, converterSteps: 300_000, tensorElements: 2 ** 18 };

let file;
beforeEach(() => void (file = scratchPath()));

const originals = ['Language-scripted', 'conv_autoencoder-traced', 'Cusum-scripted'].map((name) =>
  readFileSync(fixturePath(`models/${name}.pt`)),
);

/** Either the model works, or the error is one that a user may be shown. Gives that error. */
async function outcomeOf(bytes, rows = 24) {
  const window = columnsOf(Array.from({ length: rows }, (_, row) => [row, 1, -row]));
  writeFileSync(file, bytes);
  try {
    const network = await load(file, [rows, 3], { limits });
    await network.run(window).catch((error) => expect(error).toBeInstanceOf(AinodeError));
    await network.release();
    return undefined;
  } catch (error) {
    expect(error).toBeInstanceOf(AinodeError);
    expect(['invalid_model', 'unsupported', 'limit_exceeded']).toContain(error.code);
    return error;
  }
}

const edits = (inserted) =>
  fc.array(fc.tuple(fc.nat(999_983), fc.nat(4), inserted), { minLength: 1, maxLength: 3 });

const edited = (bytes, changes) =>
  changes.reduce((current, [place, removed, inserted]) => {
    const at = (place * 7919) % (current.length + 1);
    return Buffer.concat([
      current.subarray(0, at),
      Buffer.from(inserted),
      current.subarray(at + (removed ? removed - 1 : inserted.length)),
    ]);
  }, bytes);

/** Edits an entry and packs the archive again, so that the checksums hold. */
function withEditedEntry(original, suffix, choice, changes) {
  const entries = unzipSync(original);
  const names = Object.keys(entries).filter((name) => name.endsWith(suffix));
  const name = names[choice % names.length];
  return zipSync({ ...entries, [name]: edited(entries[name], changes) }, { level: 0 });
}

const check = (...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 4, numRuns });
const someBytes = fc.uint8Array({ maxLength: 4 });
const original = fc.constantFrom(...originals);

describe('damaged input', { timeout }, () => {
  it('in the archive', () =>
    check(original, edits(someBytes), async (bytes, changes) => {
      expect((await outcomeOf(edited(bytes, changes)))?.cause).toBeUndefined();
    }));

  it('in a pickle', () =>
    check(original, fc.nat(), edits(someBytes), async (bytes, choice, changes) => {
      await outcomeOf(withEditedEntry(bytes, '.pkl', choice, changes));
    }));

  it('in the code', () => {
    const words = fc.constantFrom(
      ...'( ) [ ] { } , : = . - " \\ \n 0 -1 1e999 99999999999 None x self if else while for return def __proto__'.split(
        ' ',
      ),
      ' ',
      '',
    );
    return check(original, fc.nat(), edits(words), async (bytes, choice, changes) => {
      await outcomeOf(withEditedEntry(bytes, '.py', choice, changes));
    });
  });

  it('in a .pt2, its graph and the list of its weights', () => {
    const exported = fc.constantFrom(
      ...['branching', 'lstm_autoencoder', 'holt_winters'].map((name) =>
        readFileSync(fixturePath(`exports/blind_${name}/model.pt2`)),
      ),
    );
    const odd = fc.constantFrom(
      null,
      -1,
      0,
      2,
      1e18,
      0.5,
      '',
      'x',
      '__proto__',
      '../../x',
      [],
      [[]],
      {},
      true,
    );
    /** Puts `value` in the place of the one that the steps lead to. */
    const replaced = (json, [step, ...rest]: number[], value) => {
      const keys = Object.keys(json && typeof json === 'object' ? json : {}).filter(
        (key) => key !== 'metadata',
      );
      if (step === undefined || keys.length === 0) return value;
      const key =
        keys.find((name) => step % 4 && /^(graph_module|graph|nodes|config)$/.test(name)) ??
        keys[step % keys.length];
      return Object.assign(json, { [key]: replaced(json[key], rest, value) });
    };
    const steps = fc.array(fc.nat(9973), { minLength: 3, maxLength: 10, size: 'max' });
    const suffix = fc.constantFrom('models/model.json', 'models/model.json', 'weights_config.json');
    return check(
      exported,
      suffix,
      steps,
      odd,
      edits(someBytes),
      async (bytes, ending, path, value, changes) => {
        const entries = unzipSync(bytes);
        const name = Object.keys(entries).find((entry) => entry.endsWith(ending))!;
        const json = replaced(JSON.parse(Buffer.from(entries[name]).toString()), path, value);
        expect(
          (
            await outcomeOf(
              zipSync({ ...entries, [name]: Buffer.from(JSON.stringify(json)) }, { level: 0 }),
              32,
            )
          )?.cause,
        ).toBeUndefined();
        await outcomeOf(edited(bytes, changes), 32);
      },
    );
  });

  it('in the arguments of an operator', () => {
    const tensors = [
      'x',
      'x',
      'x',
      'torch.gt(x, 0)',
      'torch.to(x, 4)',
      'torch.sum(x)',
      'torch.slice(x, 1, 0, 0)',
      'torch.select(x, 0, 0)',
    ];
    const others = [
      '0',
      '1',
      '-1',
      '2',
      '9999999999',
      '0.5',
      'nan',
      'True',
      'None',
      '[]',
      '[1]',
      '[2, -1]',
      '[0, 0]',
      '[9999999999]',
      '[x, x]',
      '"a"',
    ];
    const rest = fc.array(fc.constantFrom(...tensors, ...others), { maxLength: 3 });
    return check(
      fc.constantFrom(...OPERATORS.keys()),
      fc.constantFrom(...tensors, ...tensors, ...others),
      rest,
      async (name, first, args) => {
        await outcomeOf(programOf([`return torch.${name}(${[first, ...args].join(', ')})`]));
      },
    );
  });
});
