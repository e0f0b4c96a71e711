// Writes examples/plant.csv: three weeks of a made-up line, with an outage, empty cells and one fault.
import { writeFileSync } from 'node:fs';
import { Random } from '../src/numeric/random.js';

const START = Date.UTC(2024, 0, 4);
const HOURS = 21 * 24;
const OUTAGE = { from: 295, to: 304 };
const FAULT_HOUR = 434;

const random = new Random(1);
const lines = ['time,power,temperature'];
for (let hour = 0; hour < HOURS; hour++) {
  if (hour >= OUTAGE.from && hour < OUTAGE.to) continue;
  const daily = (peak: number): number => Math.cos((2 * Math.PI * (hour - peak)) / 24);
  const power = 820 + 190 * Math.tanh(2 * daily(13)) + 0.15 * hour + 18 * random.normal();
  const temperature = 61 + 4 * daily(15) + 0.5 * random.normal() + (hour === FAULT_HOUR ? 7 : 0);
  const cells = [power, temperature].map((value) => (random.index(100) === 0 ? '' : value.toFixed(1)));
  lines.push([new Date(START + hour * 3_600_000).toISOString().replace('.000', ''), ...cells].join());
}
writeFileSync(new URL('../examples/plant.csv', import.meta.url), `${lines.join('\n')}\n`);
