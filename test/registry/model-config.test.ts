import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseModelConfig } from '../../src/registry/model-config.js';
import { damaged, FUZZ, FUZZ_TIMEOUT_MS, SAVINGS } from '../node/config/text-fuzz.js';
import { describeShared, sharedPath } from '../support/shared.js';

const parse = (text: string) => parseModelConfig(Buffer.from(text));
const SHAPES = 'configs:\n  input_shape: [96, 2]\n  output_shape: [48, 1]\n';
const SIGNATURE = {
  inputShape: [96, 2],
  outputShape: [48, 1],
  inputTypes: ['FLOAT', 'FLOAT'],
  outputTypes: ['FLOAT'],
};
const PRESET = `preset:
  model: arima
  parameters: { sp: 24, order: [2, 1, 1] }
  outputs: [{}, { quantile: 0.025 }]
`;

describe('config.yaml', () => {
  it.each(Object.keys(SAVINGS))('reads a file saved as %s', (saving) => {
    const config = parseModelConfig(SAVINGS[saving](`${SHAPES}attributes:\n  site: 北厂\n`));
    expect(config).toEqual({ signature: SIGNATURE, attributes: { site: '北厂' } });
  });

  it.each([
    `configs:\n  input_shape: ['96', "2"]\n  output_shape: [48.0, 1]\n  input_type: [FLOAT32, float]`,
    'configs:\n\tinput_shape: (96, 2)\n\toutput_shape: "[48，1]"\n\toutput_type: torch.float32',
    'Configs:\n\u00a0\u00a0input_shape: 96,2\n\u00a0\u00a0OUTPUT_SHAPE: [48,1]\n\u00a0\u00a0input_type:\nattributes:',
    'configs:\n  input_shape: !!python/tuple\n  - 96\n  - 2\n  output_shape: [48, 1]\n  batch: 1\nauthor: me',
    '```yaml\nconfigs:\n  input_shape:\u00a0[96,\u00a02]\n\toutput_shape: [48, 1]\n```\n',
    '{"configs": {"input_shape": [96, 2], "output_shape": [48, 1]}}',
    '---\nbase: &base {input_shape: [96, 2], output_shape: [1, 1]}\nconfigs:\n  <<: *base\n  output_shape: [48, 1]\n---\n',
  ])('reads %j', (text) => {
    expect(parse(text)).toMatchObject({ signature: SIGNATURE, attributes: {} });
  });

  it('knows every type', () => {
    const text =
      'configs: {input_shape: [1, 1], output_shape: [1, 6], output_type: [Bool, int32, int64, float, double, text]}';
    expect(parse(text).signature?.outputTypes).toEqual([
      'BOOLEAN',
      'INT32',
      'INT64',
      'FLOAT',
      'DOUBLE',
      'TEXT',
    ]);
  });

  it('keeps attribute values as typed', () => {
    const { attributes } = parse(
      `${SHAPES}attributes: {v: 1.10, id: 007, day: 2024-01-02, ok: no, l: [1, {a: b}], e: ~, __proto__: x}`,
    );
    expect(JSON.stringify(attributes)).toBe(
      '{"v":"1.10","id":"007","day":"2024-01-02","ok":"no","l":"[1,{a: b}]","e":"","__proto__":"x"}',
    );
  });

  it('reads presets, whose types default to DOUBLE', () => {
    expect(parse('preset: stl')).toEqual({
      preset: { model: 'stl', parameters: {}, outputs: [{}] },
      attributes: {},
    });
    expect(parse(PRESET + SHAPES)).toMatchObject({
      preset: {
        model: 'arima',
        parameters: { sp: '24', order: '[2,1,1]' },
        outputs: [{}, { quantile: '0.025' }],
      },
      signature: { inputTypes: ['DOUBLE', 'DOUBLE'], outputTypes: ['DOUBLE'] },
    });
  });

  it.each([
    ['', /line 1: .*needs a "configs:"/],
    ['just words', /line 1: .*"key: value"/],
    ['# note\nconfigs:\n  input_shape: [8, 3]', /line 2: configs needs "output_shape/],
    [SHAPES.replace('[96, 2]', '[1, 96, 2]'), /line 2: input_shape must be \[rows, columns\].*"\[1,96,2\]"/],
    [SHAPES.replace('48', '-1'), /line 3: output_shape must be/],
    [SHAPES.replace('48', '4.5'), /line 3: output_shape must be/],
    [SHAPES.replace('2]', '99999999999]'), /line 2: input_shape must be at most/],
    [SHAPES.replaceAll(': [', ':['), /line 1: .*needs ": "/],
    [
      `${SHAPES}  input_type:\n    - int32\n    - float16`,
      /line 6: each input_type must be one of .*"float16"/,
    ],
    [`${SHAPES}  input_type: [int32]`, /line 4: input_type lists 1, but input_shape has 2 columns/],
    [`${SHAPES}  input_types: [int32, int32]`, /line 4: .*Did you mean input_type/],
    [`${SHAPES}output_type: [int32]`, /line 4: output_type belongs under "configs:"/],
    [`${SHAPES}attributes:\n  output_type: [int32]\n  a: *b`, /line 6: the alias "b"/],
    [`${SHAPES}  input_shape: [1, 1]`, /line 4: "input_shape" is given twice/],
    [`${SHAPES}  Input_Shape: [1, 1]`, /line 4: "Input_Shape" is given twice/],
    [`${SHAPES}attributes: [a]`, /line 4: attributes must be/],
    [`${SHAPES}---\n${SHAPES}`, /line 5: a second document/],
    [`${SHAPES}a: &a [*a]`, /line 4: the alias/],
    [SHAPES.replace('2]', '2'), /line 3: this is not valid YAML/],
    ['preset:\n  model: stl\n  sp: 24', /line 3: "sp" .*"parameters:"/],
    ['preset:\n  parameters: {}', /line 1: preset needs "model:"/],
    ['preset:\n  model: stl\n  outputs: []', /line 3: outputs must be a list/],
  ])('refuses %j', (text, message) => {
    expect(() => parse(text)).toThrow(
      expect.objectContaining({ code: 'invalid_config', message: expect.stringMatching(message) }),
    );
  });

  it('takes a legacy code page in a comment but not in a value', () => {
    expect(parseModelConfig(Buffer.from(`# Prüfstand\n${SHAPES}`, 'latin1')).signature).toEqual(SIGNATURE);
    expect(() => parseModelConfig(Buffer.from(`${SHAPES}attributes: {a: Prüf}`, 'latin1'))).toThrow(
      /line 4: .*UTF-8/,
    );
  });

  it('bounds size, depth and aliases', () => {
    const chain = (length: number, item: (previous: string) => string) =>
      `${SHAPES}attributes:\n  a0: &a0 x\n` +
      Array.from({ length }, (_, level) => `  a${level + 1}: &a${level + 1} ${item(`*a${level}`)}\n`).join(
        '',
      );
    expect(() => parse(`${SHAPES}#${'x'.repeat(300_000)}`)).toThrow(/at most 262144/);
    expect(() => parse(`${SHAPES}a: ${'['.repeat(50_000)}`)).toThrow(/line 4/);
    expect(() => parse(chain(30, (alias) => `[${alias}, ${alias}, ${alias}]`))).toThrow(
      /aliases expand too far/,
    );
    expect(() => parse(chain(300, (alias) => `[[[[[[[[[[[[${alias}]]]]]]]]]]]]`))).toThrow(
      /aliases expand too far/,
    );
  });

  it('gives a sound config or a line for a damaged file', { timeout: FUZZ_TIMEOUT_MS }, () => {
    const text = `${SHAPES}  input_type: &t [int32, double]\n${PRESET}attributes:\n  a: *t\n  b: |\n    note\n`;
    fc.assert(
      fc.property(
        damaged(text, [...'[]{},:-?&*!|>"\'#%\n\t 09', ': ', '\n  ', '<<: ', '*t', '\n---\n', '"\\u']),
        (bytes) => {
          let config;
          try {
            config = parseModelConfig(bytes);
          } catch (error) {
            expect(error).toMatchObject({
              code: 'invalid_config',
              message: expect.stringMatching(/^config.yaml, line \d+: .+$/),
            });
            return;
          }
          expect(config.signature ?? config.preset).toBeDefined();
          expect(config.signature?.inputTypes.length).toBe(config.signature?.inputShape[1]);
        },
      ),
      FUZZ,
    );
  });
});

describeShared('config.yaml of the reference models', () => {
  it('reads every good one', () => {
    for (const parent of ['torchscript/models', 'protocol/recordings/models']) {
      for (const name of readdirSync(sharedPath(parent))) {
        const bytes = readFileSync(sharedPath(parent, name, 'config.yaml'));
        const shape = JSON.parse(/input_shape: (.*)/.exec(bytes.toString())![1]);
        expect(parseModelConfig(bytes).signature?.inputShape).toEqual(shape);
      }
    }
  });

  it('refuses every one that the official node refused', () => {
    const recording = readFileSync(sharedPath('protocol/recordings/iotdb-2.0.1.json'), 'utf8');
    const texts = [...recording.matchAll(/this config\.yaml:((?:[^"\\]|\\.)*)"/g)].map(([, text]) =>
      JSON.parse(`"${text}"`),
    );
    expect(texts).toHaveLength(6);
    for (const text of texts) expect(() => parse(text)).toThrow(/^config.yaml, line \d/);
  });
});
