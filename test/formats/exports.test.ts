import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync, zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { casesIn, withNetwork, worstError } from '../support/networks.js';
import { runCommand } from '../support/node.js';
import { scratchFolder } from '../support/scratch.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { fixturePath } from './torch/support.js';

const foldersIn = (root: string) =>
  existsSync(root) ? readdirSync(root).filter((name) => !name.includes('.')) : [];

async function expectCases(folder: string) {
  const cases = casesIn(folder);
  const outcome = await withNetwork(folder, ({ run }) => worstError(cases, run)).catch(
    (error: Error) => error,
  );
  if (!(outcome instanceof Error)) return expect([cases.error, outcome <= 1]).toEqual([undefined, true]);
  for (const pattern of cases.error ?? cases.or_error ?? ['^$'])
    expect(outcome.message).toMatch(new RegExp(pattern, 'i'));
}

// bench/peers/exports/make.py made these. Their stack traces were taken out.
const own = fixturePath('exports');
const fileOf = (name: string, file: string) => readFileSync(join(own, name, file));
const refusalOf = (files) => withNetwork(scratchFolder(files), () => 'accepted').catch(String);

describe("today's exports", () => {
  it.each(foldersIn(own))("%s gives its library's numbers", (name) => expectCases(join(own, name)));

  it('are found under any name, and told by their content', async () => {
    const files = Object.fromEntries(
      ['config.yaml', 'cases.json'].map((file) => [file, fileOf('blind_branching', file)]),
    );
    await expectCases(
      scratchFolder({ ...files, 'best weights.onnx': fileOf('blind_branching', 'model.pt2') }),
    );
  });

  it.each([
    [
      'compiled',
      (entries) => ({
        ...entries,
        'model/data/aotinductor/model/a.so': new Uint8Array(1),
        'model/models/model.json': undefined,
      }),
    ],
    ['older', () => ({ 'serialized_exported_program.json': Buffer.from('{}'), version: Buffer.from('8.2') })],
  ])('are refused if %s, with the way to export again', async (_, change) => {
    const entries = Object.entries(unzipSync(fileOf('blind_branching', 'model.pt2'))).map(([name, bytes]) => [
      name.replace(/^[^/]+/, 'model'),
      bytes,
    ]);
    const kept = Object.entries(change(Object.fromEntries(entries))).filter(([, bytes]) => bytes);
    const files = {
      'config.yaml': fileOf('blind_branching', 'config.yaml'),
      'model.pt2': zipSync(Object.fromEntries(kept) as never, { level: 0 }),
    };
    expect(await refusalOf(files)).toMatch(/torch\.export\.save/);
  });

  it('are refused in shards', async () => {
    const files = {
      'model.safetensors.index.json': '{}',
      'model-00001-of-00002.safetensors': 'x',
      'config.json': '{}',
    };
    expect(await refusalOf(files)).toMatch(/shard.*save_pretrained/is);
  });

  it('get a config.yaml from ainode check, with which they run', async () => {
    const home = scratchFolder({ 'net.pt2': fileOf('blind_branching', 'model.pt2') });
    const { stdout: config } = await runCommand(['check', 'net.pt2'], home);
    const files = { 'config.yaml': config, 'cases.json': fileOf('blind_branching', 'cases.json') };
    await expectCases(scratchFolder({ ...files, 'net.pt2': fileOf('blind_branching', 'model.pt2') }));
  });
});

describeShared('the shared exports', () => {
  it.each(foldersIn(sharedPath('exports')))('%s', (name) => expectCases(sharedPath('exports', name)));
});
