import fc from 'fast-check';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { projectPath } from '../../scripts/iotdb/paths.js';
import { AinodeError } from '../../src/base/errors.js';
import { parseJob } from '../../src/jobs/job-file.js';

const GOOD = `series: root.plant.*.power
model: auto_forecaster
history: 14d
horizon: 24h
quantiles: [0.1, 0.9]
every: 1h
into: root.ai
`;

const parse = (text: string | Buffer) => parseJob('conf/jobs/power.yaml', Buffer.from(text), 'UTC');
const meaning = (text: string | Buffer) => ({
  ...parse(text),
  origin: undefined,
  schedule: parse(text).schedule.next(0),
  zone: undefined,
});

it('reads a job, named after its file', () => {
  expect(parse(GOOD)).toMatchObject({
    name: 'power',
    model: 'auto_forecaster',
    historyMs: 14 * 864e5,
    horizonMs: 864e5,
    quantiles: [0.1, 0.9],
  });
});

it('reads the examples', () => {
  const folder = projectPath('conf', 'jobs', 'examples');
  expect(readdirSync(folder).map((file) => parse(readFileSync(`${folder}/${file}`)).model)).toEqual([
    'auto_forecaster',
    'anomaly_detector',
  ]);
});

it.each([
  ['with Windows line ends and a byte order mark', `\ufeff${GOOD.replaceAll('\n', '\r\n')}`],
  ['in UTF-16', Buffer.from(`\ufeff${GOOD}`, 'utf16le')],
  ['with quoted values', GOOD.replace('14d', '"14d"').replace('0.1', "'0.1'")],
])('reads it the same %s', (_, text) => expect(meaning(text)).toEqual(meaning(GOOD)));

it.each([
  ['horizon: 24h', 'horizion: 24h', /line 4.*horizion.*horizon/],
  ['14d', '14', /line 3.*history/],
  ['every: 1h', 'every: 1M', /line 6.*m for minutes and mo for months/],
  ['0.9]', '90]', /line 5.*between 0 and 1/],
  ['root.ai', 'root.plant', /line 7.*never writes to its source/],
  ['into: root.ai', 'into: root.*', /line 7.*without wildcards/],
  ['model: auto_forecaster\n', '', /model: auto_forecaster/],
  ['every: 1h', 'every: 1h\nparameters: { run: arima }', /line 7.*Name that model in "model"/],
  ['every: 1h', 'every: 1h\nwhere: { line: a }', /line 7.*where goes with table/],
  ['every: 1h', 'every: 1h\nalert:\n  webhook: file:///etc/passwd', /line 8.*a URL such as/],
  [
    'every: 1h',
    'every: 1h\nalert:\n  webhook: http://127.0.0.1:1\n  headers: { X-Key: "a\\r\\nb: c" }',
    /line 9.*no HTTP header/,
  ],
  [
    'every: 1h',
    'every: 1h\nalert:\n  webhook: http://127.0.0.1:1\n  above: 1\n  below: 2',
    /line 10.*Swap them/,
  ],
])('refuses %j changed to %j, with the line', (from, to, message) => {
  expect(() => parse(GOOD.replace(from, to))).toThrow(message);
});

it('reads or clearly refuses any edit', () => {
  const property = fc.property(
    fc.nat(GOOD.length),
    fc.nat(8),
    fc.string({ unit: fc.constantFrom(...':-[]{}&*!|>"`\'\n\t 0a.#') }),
    (at, cut, typed) => {
      try {
        parse(GOOD.slice(0, at) + typed + GOOD.slice(at + cut));
      } catch (error) {
        expect(error).toBeInstanceOf(AinodeError);
        expect(String(error)).toContain('power.yaml');
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});
