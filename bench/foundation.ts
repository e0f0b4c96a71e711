// The foundation models through a real node, on random weights of the published sizes.
import { rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Tensor } from 'onnxruntime-node';
import { messageOf } from '../src/base/errors.js';
import { median } from '../src/numeric/statistics.js';
import { encodeModel } from '../src/onnx/encode.js';
import { Graph } from '../src/onnx/graph.js';
import { openSession } from '../src/onnx/session.js';
import { type Architecture, PUBLISHED_SIZES, writeCheckpoint } from '../test/support/checkpoints.js';
import { checked } from '../test/support/client.js';
import { temporaryFolder, TestNode } from '../test/support/node.js';
import { figure, medianMilliseconds, printTable } from './support/measure.js';
import { askPeer } from './support/peer.js';

const ROWS = 2880;
const HORIZON = 96;
const SAMPLES = 10;
const RUNS = { calls: 9, warmUp: 2 };
/** The node answers `unload model` before its worker has let go. */
const UNLOAD_MS = 2000;
const THREADS = availableParallelism();

/** Quoted, not rerun: the official node on two cores of an AMD EPYC. */
const OFFICIAL_MS: Partial<Record<Architecture, number>> = { timer_xl: 271, sundial: 2200 };
const OFFICIAL_MB = 1600;

const input = (phase: number): number[] =>
  Array.from({ length: ROWS }, (_, t) => 20 + 5 * Math.sin(t / 4 + phase) + t / 500);

/** The multiplications and additions in the matrix products that one forecast needs, without any padding. */
function operationsOf(architecture: Architecture): number {
  const { hidden, inner, layers, patch, output, ...sizes } = PUBLISHED_SIZES[architecture];
  const square = hidden * hidden;
  const residualBlock = (inputs: number, outputs: number): number =>
    inner * (inputs + outputs) + inputs * outputs;
  // In the last layer only `lastTokens` need more than their keys and values.
  const transformer = (tokens: number, lastTokens: number, perToken: number): number =>
    layers * tokens * 2 * square + ((layers - 1) * tokens + lastTokens) * (perToken + 2 * tokens * hidden);
  const past = ROWS / patch;
  if (architecture === 'chronos2') {
    const future = HORIZON / patch;
    const embeddings =
      (past + future) * residualBlock(3 * patch, hidden) +
      future * residualBlock(hidden, sizes.quantiles.length * patch);
    return 2 * (embeddings + transformer(past + 1 + future, future, 4 * square + 2 * hidden * inner));
  }
  const decoder = transformer(past, 1, 2 * square + 3 * hidden * inner);
  if (architecture === 'timer_xl') return 2 * (decoder + (ROWS + output) * hidden);
  const perStep =
    SAMPLES * 2 * (hidden * output + sizes.flowDepth * square) + (3 * sizes.flowDepth + 3) * square;
  return 2 * (decoder + past * residualBlock(2 * patch, hidden) + sizes.samplingSteps * perStep);
}

/** The best rate of one large product with prepacked weights, in GFLOP/s. */
async function peakRate(): Promise<number> {
  const size = 2048;
  const matrix = new Float32Array(size * size).map((_, i) => Math.sin(i));
  const graph = new Graph();
  const product = graph.op('MatMul', [
    graph.input('x', 'float32'),
    graph.constant('float32', [size, size], matrix),
  ]);
  graph.output('y', graph.op('ReduceMax', [product]), 'float32');
  const session = await openSession(encodeModel(graph), { device: 'cpu', threads: THREADS });
  let best = Infinity;
  for (let run = 0; run < 12; run++) {
    const start = performance.now();
    await session.run({ x: new Tensor('float32', matrix, [size, size]) });
    best = Math.min(best, performance.now() - start);
  }
  await session.release();
  return (2 * size ** 3) / best / 1e6;
}

async function askPyTorch(folder: string) {
  const request = {
    folder,
    input: input(0),
    horizon: HORIZON,
    runs: RUNS.calls + RUNS.warmUp,
    threads: THREADS,
  };
  try {
    return await askPeer<{ version: string; milliseconds: number[]; forecast: number[] }>(
      'foundation.py',
      request,
    );
  } catch (error) {
    console.warn(`No PyTorch peer: ${messageOf(error).split('\n')[0]}`);
    return undefined;
  }
}

async function measure(node: TestNode, id: Architecture, folder: string, peak: number) {
  const forecast = (phase: number): Promise<number[][]> => node.client.forecast(id, [input(phase)], HORIZON);
  const start = performance.now();
  const [ours] = await forecast(0);
  const first = performance.now() - start;
  const milliseconds = await medianMilliseconds(forecast, RUNS);
  const rate = operationsOf(id) / milliseconds / 1e6;
  const peer = await askPyTorch(folder);
  // Sundial's noise differs from the peer's.
  if (
    peer &&
    id !== 'sundial' &&
    !peer.forecast.every((value, step) => Math.abs(value - ours[step]) < 1e-2)
  ) {
    throw new Error(`${id} and PyTorch ${peer.version} disagree.`);
  }
  const beside = (theirs?: number): string =>
    theirs ? `${figure(theirs)} (${figure(theirs / milliseconds)}×)` : '';
  return {
    model: id,
    ms: milliseconds,
    'PyTorch, ms': beside(peer && median(peer.milliseconds.slice(RUNS.warmUp))),
    'official node (quoted), ms': beside(OFFICIAL_MS[id]),
    'GFLOP/s': rate,
    'of the peak': `${Math.round((100 * rate) / peak)}%`,
    'first call with loading, ms': first,
  };
}

const home = temporaryFolder();
const folderOf = (id: Architecture): string => join(home, 'data/ainode/models/weights', id);
let node: TestNode | undefined;
try {
  for (const id of ['timer_xl', 'sundial', 'chronos2'] as const) {
    await writeCheckpoint(folderOf(id), id, { sizes: PUBLISHED_SIZES[id] });
  }
  const peak = await peakRate();
  const running = (node = await TestNode.start({ ain_protocol: '2.0.8' }, home));
  const memory: Record<string, string | number>[] = [];
  const note = (state: string): number => memory.push({ state, MB: running.residentBytes / 1e6 });

  note('started');
  const speeds = [
    await measure(node, 'timer_xl', folderOf('timer_xl'), peak),
    await measure(node, 'sundial', folderOf('sundial'), peak),
  ];
  note(`Timer-XL and Sundial loaded (official node, quoted: ${figure(OFFICIAL_MB)})`);
  const columns = Array.from({ length: 7 }, (_, column) => input(column));
  for (const id of ['timer_xl', 'sundial']) await node.client.forecast(id, columns, 1000);
  note('after 7 columns and 1,000 steps on both');
  for (const modelId of ['timer_xl', 'sundial']) {
    checked(await node.client.raw.unloadModel({ modelId, deviceIdList: ['cpu'] }));
  }
  await sleep(UNLOAD_MS);
  note('both unloaded');
  speeds.push(await measure(node, 'chronos2', folderOf('chronos2'), peak));

  const method = `median of ${RUNS.calls} calls, ${THREADS} threads, peak ${figure(peak)} GFLOP/s`;
  printTable(`${figure(ROWS)} rows in and ${HORIZON} out (${method})`, speeds);
  printTable('Resident memory of the node', memory);
} finally {
  await node?.stop();
  rmSync(home, { recursive: true, force: true });
}
