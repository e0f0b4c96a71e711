// How well exponential smoothing and ARIMA fit real series, beside statsmodels. The measure is the Gaussian
// log-likelihood, which for smoothing ranks as the squared error does. An argument n takes every nth series.
import { readdirSync } from 'node:fs';
import { fitArima } from '../src/methods/arima/index.js';
import { readOptions as readArima } from '../src/methods/arima/options.js';
import { fitSmoothing } from '../src/methods/smoothing/index.js';
import { readOptions as readSmoothing } from '../src/methods/smoothing/options.js';
import { Parameters } from '../src/model/parameters.js';
import { printTable } from './support/measure.js';
import { askPeer } from './support/peer.js';
import { dataPath, readColumns, readRows } from './support/tables.js';

/** A difference in log-likelihood below this is a tie. */
const TIE = 0.001;
const LENGTHS = [120, 336, 700];
const MODELS: Record<string, string>[] = [
  { trend: 'none', seasonal: 'none' },
  { trend: 'add', seasonal: 'none' },
  { trend: 'add', seasonal: 'none', damped_trend: 'true' },
  { trend: 'add', seasonal: 'add', sp: '24' },
  { trend: 'add', seasonal: 'add', sp: '24', damped_trend: 'true' },
  { trend: 'add', seasonal: 'mul', sp: '24' },
  { trend: 'mul', seasonal: 'mul', sp: '24' },
  { order: '1 0 0' },
  { order: '1 0 1' },
  { order: '1 1 1' },
  { order: '2 1 1' },
  { order: '2 0 2' },
  { order: '1 1 1', seasonal_order: '0 1 1 24' },
];

function realSeries(): Float64Array[] {
  const m4 = readRows('m4-hourly/train.csv')
    .filter((_, i) => i % 3 === 1)
    .map((row) => Float64Array.from(row.slice(1), Number));
  const ett = Object.values(readColumns('ETTh1-tab.csv')).flatMap((column) =>
    [3000, 7000, 11000, 15000].map((end) => column.subarray(0, end)),
  );
  const nab = readdirSync(dataPath('nab'))
    .filter((name) => name.endsWith('.csv'))
    .map((name) => readColumns(`nab/${name}`).value);
  return [...m4, ...ett, ...nab].map((values, i) => values.slice(-LENGTHS[i % LENGTHS.length]));
}

function ourLikelihood(series: Float64Array, model: Record<string, string>): number {
  const parameters = new Parameters(model);
  return (
    model.order
      ? fitArima(series, readArima(parameters))
      : fitSmoothing(series, readSmoothing(parameters, true))
  ).logLikelihood;
}

const stride = Number(process.argv[2] ?? 1);
const all = realSeries().filter((_, i) => i % stride === 0);
const rows = [];
let peerName = '';
for (const parameters of MODELS) {
  const usable = all.filter(
    (series) => !Object.values(parameters).includes('mul') || series.every((value) => value > 0),
  );
  const request = { parameters, series: usable.map((series) => [...series]) };
  const { peer, likelihoods } = await askPeer<{ peer: string; likelihoods: (number | null)[] }>(
    'fit_quality.py',
    request,
  );
  const gains = likelihoods.flatMap((theirs, i) =>
    theirs === null ? [] : ourLikelihood(usable[i], parameters) - theirs,
  );
  const count = (test: (gain: number) => boolean): number => gains.filter(test).length;
  peerName = peer;
  rows.push({
    model: Object.entries(parameters)
      .map((pair) => pair.join('='))
      .join(', '),
    series: gains.length,
    better: count((gain) => gain > TIE),
    tied: count((gain) => Math.abs(gain) <= TIE),
    worse: count((gain) => !(gain >= -TIE)),
    'largest loss': Math.max(0, -Math.min(...gains)),
  });
}
printTable(`Our log-likelihood against that of ${peerName}, on series from M4, ETTh1 and NAB`, rows);
