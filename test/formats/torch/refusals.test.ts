import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { AinodeError } from '../../../src/base/errors.js';
import { DEFAULT_LIMITS } from '../../../src/base/limits.js';
import { archiveOf, moduleCode, programOf } from './handmade.js';
import { columnsOf, fixturePath, load, numbersOf, saved, scratchPath } from './support.js';

const WINDOW = [
  [1, 2],
  [3, 4],
  [5, 6],
];

async function refusal(bytes, limits = {}) {
  const error = await load(saved(bytes), [3, 2], { limits: { ...DEFAULT_LIMITS, ...limits } }).catch(
    (error) => error,
  );
  expect(error).toBeInstanceOf(AinodeError);
  return `${error.code}: ${error.message}`;
}

describe('files that hold no model to convert', () => {
  it.each([
    ['state-dict', 'torch.save checkpoint'],
    ['whole-module', 'torch.save checkpoint'],
    ['legacy', 'torch.save checkpoint'],
    ['exported', 'older layout'],
  ])('%s is recognised', async (name, kind) => {
    const message = await refusal(readFileSync(fixturePath(`other/${name}.pt`)));
    expect(message).toMatch(new RegExp(`${kind}.*torch.export.save`));
    expect(message).not.toContain('torch.jit');
  });

  it('names an empty file, a Git LFS pointer and a missing file', async () => {
    expect(await refusal('')).toContain('is empty');
    expect(await refusal('version https://git-lfs.github.com/spec/v1\n')).toContain('git lfs pull');
    await expect(load(scratchPath(), [3, 2])).rejects.toMatchObject({ code: 'invalid_model' });
  });

  it('notices a broken copy and a flipped bit', async () => {
    const bytes = programOf(['return x']);
    expect(await refusal(bytes.subarray(0, -30))).toContain('end of the file is missing');
    const directory = Buffer.from(bytes).indexOf('PK\x01\x02', 0, 'latin1');
    expect(await refusal(bytes.with(directory + 16, bytes[directory + 16] ^ 1))).toContain(
      'fails its checksum',
    );
  });

  it('refuses a global that is not on the list', async () => {
    const data = '\x80\x02cos\nsystem\nX\x02\x00\x00\x00id\x85R.';
    expect(await refusal(archiveOf({ data }))).toMatch(/^unsupported: The model file refers to os.system/);
  });

  it('refuses a tensor that reaches beyond its storage', async () => {
    const storage = '(X\x07\x00\x00\x00storagectorch\nFloatStorage\nX\x01\x00\x00\x000NK\x02tQ';
    const data = `\x80\x02ctorch._utils\n_rebuild_tensor_v2\n(${storage}K\x00K\x03\x85K\x01\x85\x89NtR.`;
    expect(await refusal(archiveOf({ data, more: { 'data/0': new Uint8Array(8) } }))).toContain(
      'beyond its storage',
    );
  });
});

describe('unsupported operators', () => {
  it('are all named, with the way round', async () => {
    const message = await refusal(
      programOf([
        'a, b = torch.linalg_eig(x)',
        'c = torch.i0(torch.add(a, torch.randn_like(b)))',
        'return torch.relu(c)',
      ]),
    );
    expect(message).toMatch(/^unsupported: .*: i0, linalg_eig, randn_like \(random\)\. .*model\.onnx/);
  });

  it('are no obstacle where they cannot be reached', async () => {
    const lines = [
      'if torch.eq(torch.dim(x), 2):',
      '  y = torch.i0(x)',
      'else:',
      '  y = torch.neg(x)',
      'return y',
    ];
    const network = await load(saved(programOf(lines)), [3, 2]);
    expect(numbersOf(await network.run(columnsOf(WINDOW)))).toEqual([-1, -2, -3, -4, -5, -6]);
  });

  it.each([
    [
      'a branch on the data',
      ['if bool(torch.gt(torch.sum(x), 1000000)):', '  y = torch.i0(x)', 'else:', '  y = x'],
    ],
    [
      'a shape that a branch has set',
      [
        'if bool(torch.gt(torch.sum(x), 1000000)):',
        '  z = torch.slice(x, 1, 1)',
        'else:',
        '  z = x',
        'if torch.eq(torch.size(z, 1), 2):',
        '  y = torch.i0(z)',
        'else:',
        '  y = z',
      ],
    ],
    [
      'a count of matches',
      [
        'z = torch.nonzero(torch.gt(x, 1000000))',
        'if torch.gt(torch.len(z), 0):',
        '  y = torch.i0(x)',
        'else:',
        '  y = x',
      ],
    ],
    [
      'a number that a shape has used',
      [
        'n = int(torch.argmax(x))',
        'z = torch.zeros([n])',
        'if torch.eq(n, 77):',
        '  y = torch.i0(x)',
        'else:',
        '  y = x',
      ],
    ],
    [
      'a later round of a loop on the data',
      [
        'y = x',
        'n = 0',
        'go = True',
        'while go:',
        '  if torch.eq(n, 5):',
        '    z = torch.i0(y)',
        '  else:',
        '    z = y',
        '  go, y, n = bool(torch.gt(torch.sum(z), 1000000)), torch.div(z, 2), torch.add(n, 1)',
      ],
    ],
  ])('are found behind %s', async (_, lines) => {
    expect(await refusal(programOf([...lines, 'return y']))).toMatch(/^unsupported: .*: i0\./);
  });

  it.each([
    ['torch.sum(x, [1], False, novel=True)', 'sum (with the arguments Tensor, list, bool, novel=bool)'],
    ['torch.gelu(x, approximate="fast")', 'gelu (approximation fast)'],
    ['torch.to(x, 12)', 'to (type qint8)'],
    ['torch.dropout(x, 0.5, True)', 'call model.eval() before exporting'],
    ['torch.floor(torch.fft_fft(x))', 'floor (on complex numbers)'],
    ['ops.prim.ConstantMKLDNNTensor()', 'export the model without it'],
    ['torch.constructor(x)', 'constructor'],
  ])('include %s', async (call, detail) => {
    expect(await refusal(programOf([`return ${call}`]))).toContain(detail);
  });
});

describe('models that do not fit the call', () => {
  it('says what PyTorch would raise for the input shape', async () => {
    expect(await refusal(programOf(['return torch.view(x, [5, -1])']))).toMatch(
      /^invalid_model: .*\[1, 3, 2\].*view: .*input_shape/,
    );
    expect(await refusal(programOf(['ops.prim.RaiseException("too short")', 'return x']))).toContain(
      'it raises "too short"',
    );
  });

  it('names an argument of forward that gets nothing', async () => {
    const code = moduleCode(['return x']).replace('x: Tensor', 'x: Tensor, marks: Tensor');
    expect(await refusal(archiveOf({ code }))).toContain('no value for marks');
  });

  it('needs a real tensor in the result', async () => {
    expect(await refusal(programOf(['return ("a", None)']))).toContain('returns no tensor');
    expect(await refusal(programOf(['return torch.fft_fft(x)']))).toContain('returns complex numbers');
  });
});

describe('limits', () => {
  const steps = { converterSteps: 100_000 };
  it.each([
    ['ain_max_model_file_mb', 'a large file', programOf(['return x']), { modelFileBytes: 100 }],
    [
      'ain_max_model_unpacked_mb',
      'a zip bomb',
      archiveOf({ more: { bomb: new Uint8Array(3e6) } }),
      { modelUnpackedBytes: 1e6 },
    ],
    ['ain_max_converter_steps', 'an endless loop', programOf(['while True:', '  pass', 'return x']), steps],
    [
      'ain_max_converter_steps',
      'an endless loop on the data',
      programOf(['while bool(torch.any(torch.eq(x, x))):', '  x = torch.neg(x)', 'return x']),
      steps,
    ],
    [
      'ain_max_converter_steps',
      'a huge list',
      programOf(['y = torch.mul([1], 99999999999)', 'return x']),
      {},
    ],
    [
      'ain_max_converter_steps',
      'a doubling text',
      programOf(['s = "ab"', 'while True:', '  s = torch.add(s, s)', 'return x']),
      {},
    ],
    [
      'ain_max_converter_steps',
      'a huge split',
      programOf(['return torch.unbind(torch.zeros([200000000]))']),
      {},
    ],
    ['ain_max_tensor_elements', 'a huge tensor', programOf(['return torch.zeros([100000, 100000])']), {}],
    ['ain_max_tensor_elements', 'a huge range', programOf(['return torch.arange(99999999999)']), {}],
    ['ain_max_nesting', 'endless recursion', programOf(['return (self).forward(x)']), {}],
    [
      'ain_max_nesting',
      'endless recursion under a huge limit',
      programOf(['return (self).forward(x)']),
      { nesting: 1e9 },
    ],
    ['ain_max_nesting', 'deep brackets', programOf([`return ${'('.repeat(1e5)}x${')'.repeat(1e5)}`]), {}],
    [
      'ain_max_nesting',
      'a list that holds itself',
      programOf(['a = []', 'b = torch.append(a, a)', 'return a']),
      {},
    ],
  ])('%s stops %s', async (setting, _, bytes, limits) => {
    expect(await refusal(bytes, limits)).toMatch(new RegExp(`^limit_exceeded: .*${setting}`));
  });

  it('unpacks no more than the directory admits', async () => {
    const bytes = Buffer.from(archiveOf({ code: moduleCode(['return x']) + '\n'.repeat(3e6) }));
    bytes.writeUInt32LE(100, bytes.indexOf('PK\x01\x02', 0, 'latin1') + 24);
    expect(await refusal(bytes)).toContain('cannot be unpacked');
  });
});
