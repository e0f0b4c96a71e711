// PYTHON=… npx tsx test/weights/make-reference.ts FOLDER, where the folder holds the published files.
import { writeFileSync } from 'node:fs';
import { askPeer } from '../../bench/support/peer.js';
import { CASES, LEVELS } from './cases.js';

const reply = await askPeer<{ version: string; answers: { quantiles: number[][][] }[] }>('chronos2.py', {
  folder: process.argv[2],
  threads: 1,
  levels: LEVELS,
  cases: CASES,
});
const forecasts = Object.fromEntries(CASES.map(({ name }, index) => [name, reply.answers[index].quantiles]));
const rounded = (_: string, value: unknown) =>
  typeof value === 'number' ? Number(value.toPrecision(8)) : value;
writeFileSync(
  new URL('fixtures/chronos2.json', import.meta.url),
  `${JSON.stringify({ tool: reply.version, forecasts }, rounded)}\n`,
);
