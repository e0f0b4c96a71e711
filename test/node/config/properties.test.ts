import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatProperties, parseProperties } from '../../../src/node/config/properties.js';
import { FUZZ, FUZZ_TIMEOUT_MS, SAVINGS } from './text-fuzz.js';

const parse = (text: string) => Object.fromEntries(parseProperties(Buffer.from(text)));

describe('properties', () => {
  it.each(Object.keys(SAVINGS))('reads a file saved as %s', (saving) => {
    const bytes = SAVINGS[saving]('a=1\n# note\nfolder=模型/Prüfstand\n');
    expect(Object.fromEntries(parseProperties(bytes))).toEqual({ a: '1', folder: '模型/Prüfstand' });
  });

  it.each([
    ['  key  =  a b  ', 'a b'],
    ['key: a:1', 'a:1'],
    ['key\ta', 'a'],
    ['key\u00a0=\u00a0a\u00a0', 'a'],
    ['key：a', 'a'],
    ['key=a=b', 'a=b'],
    ['key==', '='],
    ['key="a b "', 'a b '],
    ['key=“a”', 'a'],
    ['key=', ''],
    ['key=1\nkey=2', '2'],
    ['key=1\n\x1a', '1'],
    [String.raw`key=C:\new\table\users`, String.raw`C:\new\table\users`],
    [String.raw`key=C:\\new\\table`, String.raw`C:\new\table`],
    [String.raw`key=C\:\\new`, String.raw`C:\new`],
    [String.raw`key=\\server\share`, String.raw`\\server\share`],
    [String.raw`key=\\\\server\\share`, String.raw`\\server\share`],
    [String.raw`key=\u6a21\u578B`, '模型'],
    ['key=C:\\data\\\n! note\n; note', 'C:\\data\\'],
  ])('reads %j', (text, value) => {
    expect(parse(text)).toEqual({ key: value });
  });

  it("reads the official node's system.properties", () => {
    const text =
      "#2025-03-01 10:00:00.123\nainode_id=2\nconfig_node_list=TEndPoint(ip='10.0.0.1', port=10710)\n";
    expect(parse(text)).toEqual({ ainode_id: '2', config_node_list: "TEndPoint(ip='10.0.0.1', port=10710)" });
  });

  it('writes ordinary values without escapes, which the official node would not undo', () => {
    expect(formatProperties({ id: 2, nodes: '[::1]:10710', name: '北 厂' })).toBe(
      'id=2\nnodes=[::1]:10710\nname=北 厂\n',
    );
  });

  it('reads back whatever it wrote', { timeout: FUZZ_TIMEOUT_MS }, () => {
    const awkward = fc.constantFrom(...'\\u0a="\' :#\n\r\t\x1a\ufeff\u2028\u00a0“”', '\ud800', '\\u0041');
    const value = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: awkward }));
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.stringMatching(/^[a-z_.]+$/), value)), (pairs) => {
        expect(parseProperties(Buffer.from(formatProperties(new Map(pairs))))).toEqual(new Map(pairs));
      }),
      FUZZ,
    );
  });
});
