import { readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { DEFAULT_LIMITS } from '../../../src/base/limits.js';
import { FOUNDATION_MODELS } from '../../../src/catalog.js';
import { inspectFoundationModel, loadFoundationModel } from '../../../src/formats/checkpoint/index.js';
import { allocatePages, freePages } from '../../../src/formats/checkpoint/pages.js';
import { sizeOf } from '../../../src/formats/checkpoint/safetensors.js';
import { PUBLISHED_SIZES, shapesOf, TINY_SIZES, writeCheckpoint } from '../../support/checkpoints.js';
import { scratchFolder } from '../../support/scratch.js';
import { ARCHITECTURES, forecast, load, loadRandom, OPTIONS, wave } from './support.js';

const failureOf = (folder: string, limits = DEFAULT_LIMITS) =>
  loadFoundationModel(folder, FOUNDATION_MODELS, { ...OPTIONS, limits }).then(
    () => 'loaded',
    (error) => `${error.code}: ${error.message}`,
  );

async function withConfig(architecture, edit: (config) => void) {
  const folder = await writeCheckpoint(scratchFolder(), architecture);
  const config = JSON.parse(readFileSync(join(folder, 'config.json'), 'utf8'));
  edit(config);
  writeFileSync(join(folder, 'config.json'), JSON.stringify(config));
  return folder;
}

it.each([
  ['timer_xl', 116, 84_142_080],
  ['sundial', 212, 128_329_680],
  ['chronos2', 170, 119_477_664],
] as const)('random checkpoints of %s have the published counts', (architecture, tensors, parameters) => {
  const shapes = [...shapesOf(architecture, PUBLISHED_SIZES[architecture]).values()];
  expect([shapes.length, shapes.reduce((sum, dims) => sum + sizeOf(dims), 0)]).toEqual([tensors, parameters]);
});

describe.each(ARCHITECTURES)('%s', (architecture) => {
  it('names every tensor that is missing', async () => {
    const folder = scratchFolder();
    const sizes = { layers: 1, flowDepth: 1, acrossEvery: -1 };
    for (const name of shapesOf(architecture, { ...TINY_SIZES[architecture], ...sizes }).keys()) {
      if (name.includes('var_attn_bias')) continue;
      await writeCheckpoint(folder, architecture, { sizes, editShapes: (shapes) => shapes.delete(name) });
      expect(await failureOf(folder)).toContain(`invalid_model: model.safetensors has no tensor "${name}"`);
    }
  });

  it('is inspected without being loaded, and counts its weights as float32', async () => {
    const sizes = { ...TINY_SIZES[architecture], inner: 5000 };
    const folder = await writeCheckpoint(scratchFolder(), architecture, { sizes, precision: 'BF16' });
    const { memoryBytes } = await load(folder);
    expect(memoryBytes).toBeGreaterThan(2 * statSync(join(folder, 'model.safetensors')).size);
    expect(await inspectFoundationModel(folder, FOUNDATION_MODELS, DEFAULT_LIMITS)).toEqual({
      architecture,
      memoryBytes,
      usesCovariates: architecture === 'chronos2',
    });
  });

  it('needs its files no longer once loaded', async () => {
    const folder = await writeCheckpoint(scratchFolder(), architecture);
    const model = await load(folder);
    const request = { columns: [wave(96)], horizon: 5 };
    const before = await forecast(model, request);
    truncateSync(join(folder, 'model.safetensors'));
    expect(await forecast(model, request)).toEqual(before);
  });
});

it('names a misshapen tensor with both shapes, and ignores a spare one', async () => {
  await expect(
    loadRandom('timer_xl', { editShapes: (shapes) => shapes.set('lm_heads.0.weight', [32, 96]) }),
  ).rejects.toThrow('"lm_heads.0.weight" in the shape [32, 96], but config.json implies [96, 32]');
  await expect(
    loadRandom('timer_xl', { editShapes: (shapes) => shapes.set('spare', [3]) }),
  ).resolves.toBeDefined();
});

it.each([
  ['timer_xl', (c) => delete c.hidden_size, /invalid_config.*hidden_size/],
  ['timer_xl', (c) => (c.output_token_lens = [96, 192]), /output_token_lens: must be a list of one/],
  ['timer_xl', (c) => (c.output_token_lens = [100]), /multiple of input_token_len/],
  ['timer_xl', (c) => (c.num_attention_heads = 5), /num_attention_heads/],
  ['timer_xl', (c) => (c.num_hidden_layers = 1e9), /no tensor "model.layers.2\./],
  ['timer_xl', (c) => delete c.architectures, /loaded/],
  ['sundial', (c) => (c.hidden_act = 'gelu'), /hidden_act/],
  ['sundial', (c) => (c.flow_loss_depth = 1e9), /no tensor "flow_loss.net.res_blocks.2\./],
  ['sundial', (c) => (c.hidden_size = 2 ** 40), /config.json implies/],
  ['chronos2', (c) => (c.chronos_config.use_arcsinh = false), /chronos_config.use_arcsinh/],
  ['chronos2', (c) => (c.chronos_config.input_patch_stride = 8), /must be equal/],
  ['chronos2', (c) => c.chronos_config.quantiles.reverse(), /must be rising/],
  ['moirai2', (c) => (c.d_model = 96), /d_model/],
  ['moirai2', (c) => (c.scaling = false), /scaling/],
  ['moirai2', (c) => (c.num_layers = 1e9), /no tensor "encoder.layers.2\./],
  ['toto', (c) => (c.scaler_cls = 'per_variate'), /scaler_cls/],
  ['toto', (c) => (c.stride = 8), /must equal patch_size/],
  ['toto', (c) => (c.spacewise_every_n_layers = 3), /must divide num_layers/],
  ['toto', (c) => (c.output_distribution_classes = ['student_t']), /output_distribution_classes/],
  ['chronos2', (c) => (c.architectures = ['T5Model']), /unsupported.*"T5Model".*Chronos2Model/],
] as const)('checks the config of %s: %s', async (architecture, edit, expected) => {
  expect(await failureOf(await withConfig(architecture, edit))).toMatch(expected);
});

it('explains files that are absent, cut short, too large or of another kind', async () => {
  const folder = await writeCheckpoint(scratchFolder(), 'timer_xl');
  const [weights, config] = ['model.safetensors', 'config.json'].map((name) => join(folder, name));
  expect(await failureOf(folder, { ...DEFAULT_LIMITS, modelFileBytes: 1000 })).toContain(
    'ain_max_model_file_mb',
  );
  expect(await failureOf(folder, { ...DEFAULT_LIMITS, modelUnpackedBytes: 1000 })).toContain(
    'ain_max_model_unpacked_mb',
  );
  truncateSync(weights, statSync(weights).size - 1);
  expect(await failureOf(folder)).toContain('damaged or incomplete');
  writeFileSync(weights, 'version 1\noid sha256:0\nsize 1\n');
  expect(await failureOf(folder)).toContain('Git LFS pointer');
  rmSync(weights);
  expect(await failureOf(folder)).toContain('has no model.safetensors');
  writeFileSync(config, '<html>');
  expect(await failureOf(folder)).toContain('must be a JSON object');
  rmSync(config);
  expect(await failureOf(folder)).toContain('has no config.json');
});

it('frees pages without waiting for the garbage collector', () => {
  const values = allocatePages(1000);
  freePages(values);
  expect(values.buffer.byteLength).toBe(0);
});

it.each(['utf8', 'utf16le'] as const)(
  'reads a config.json that Windows saved as %s with a byte-order mark',
  async (encoding) => {
    const folder = await writeCheckpoint(scratchFolder(), 'sundial');
    const file = join(folder, 'config.json');
    writeFileSync(file, `\ufeff${readFileSync(file, 'utf8')}`, encoding);
    expect(await inspectFoundationModel(folder, FOUNDATION_MODELS, DEFAULT_LIMITS)).toMatchObject({
      architecture: 'sundial',
    });
  },
);
