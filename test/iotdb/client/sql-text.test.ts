import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  quoteIdentifier,
  quoteLiteral,
  quoteNode,
  quotePath,
  quoteSeries,
} from '../../../src/iotdb/client/sql-text.js';

const awkwardText = fc.string({ unit: fc.constantFrom(...'`\'".*\\;, -a1é\n'), minLength: 1 });

it('doubles only the enclosing quote', () => {
  expect(quoteLiteral(`it's "a\\"`)).toBe(`'it''s "a\\"'`);
  expect(quoteIdentifier(`it's "a"`)).toBe(`"it's ""a"""`);
  expect(quoteNode('a`b')).toBe('`a``b`');
});

describe('quotePath', () => {
  it.each([
    ['root.plant.line1.**', 'root.`plant`.`line1`.**'],
    ['ROOT.*.pump*.*温度', 'root.*.pump*.*温度'],
    ['root.`a.b`.`c``d`', 'root.`a.b`.`c``d`'],
    ['root.a.time', 'root.`a`.`time`'],
    ['root.a.* where time > 0; --', 'root.`a`.`* where time > 0; --`'],
    ['root.a/*b', 'root.`a/*b`'],
  ])('%s', (path, quoted) => expect(quotePath(path)).toBe(quoted));

  it.each(['', 'root', 'plant.line1', 'root.a.', 'root..a', 'root.`a', 'root.a`b', 'root.`a`b', 'root.``'])(
    'refuses "%s"',
    (path) => expect(() => quotePath(path)).toThrow('is not a path'),
  );

  it('leaves nothing but wildcards outside quotes', () => {
    const property = fc.property(awkwardText, (text) => {
      let quoted;
      try {
        quoted = quotePath(`root.${text}`);
      } catch (error) {
        expect(error).toMatchObject({ code: 'invalid_input' });
        return;
      }
      expect(quoted.replace(/`([^`]|``)+`/g, 'name')).toMatch(/^root(\.(name|\w*\*[\w*]*))+$/);
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

it('quoteSeries splits at the last level, whatever the names hold', () => {
  const property = fc.property(awkwardText, awkwardText, (first, second) => {
    const device = `root.${quoteNode(first)}`;
    const measurement = quoteNode(second);
    expect(quoteSeries(`${device}.${measurement}`)).toEqual({ device, measurement });
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
