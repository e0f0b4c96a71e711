import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AinodeError } from '../../core/errors.js';
import type { Network } from '../../core/model.js';
import { FILE_NAMES, type NetworkFiles } from '../../core/runnable.js';
import type { CheckpointFacts, NetworkTrial } from '../../models/examiner.js';
import { sampleFrame, type Signal, WAVE } from '../sample.js';
import type { TaskContext } from './context.js';
import { loadNetwork } from './loaded-models.js';
import { runNetwork } from './network-model.js';

/** A model may rightly refuse some values, as an embedding does an index past its end. */
const TRIAL_SIGNALS: Signal[] = [WAVE, () => 0, () => 1];

export async function digestFile(_: TaskContext, file: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(file, { highWaterMark: 2 ** 20 })) hash.update(chunk as Buffer);
  return hash.digest('hex');
}

export async function externalFiles(_: TaskContext, file: string): Promise<string[]> {
  const { inspectOnnx } = await import('../../onnx/inspect.js');
  return inspectOnnx(await readFile(file)).externalFiles;
}

export async function inspectCheckpoint({ setup }: TaskContext, folder: string): Promise<CheckpointFacts> {
  const { inspectPretrained } = await import('../../training/index.js');
  return inspectPretrained(folder, setup.limits);
}

async function hasLoop(folder: string): Promise<boolean> {
  const { inspectOnnx } = await import('../../onnx/inspect.js');
  for (const name of await readdir(folder, { recursive: true })) {
    const isGraph =
      name === FILE_NAMES.onnx || (name.startsWith(FILE_NAMES.converted) && name.endsWith('.onnx'));
    if (isGraph && inspectOnnx(await readFile(join(folder, name))).loops) return true;
  }
  return false;
}

async function millisecondsPerCall(
  network: Network,
  { signature }: NetworkFiles,
  signal: Signal,
): Promise<number> {
  const input = sampleFrame(signature.inputShape, signal);
  const times: number[] = [];
  for (let spent = 0; times.length < 2 || (times.length < 30 && spent < 50); spent += times.at(-1) ?? 0) {
    const start = performance.now();
    await runNetwork(network, signature, input, { name: 'on trial', takeLastRows: false });
    times.push(performance.now() - start);
  }
  return times.sort((a, b) => a - b)[(times.length - 1) >> 1];
}

/** Loads a network afresh and runs it against its declared shapes and types. */
export async function tryNetwork({ setup }: TaskContext, files: NetworkFiles): Promise<NetworkTrial> {
  const network = await loadNetwork(files, setup);
  try {
    let firstFailure: AinodeError | undefined;
    for (const signal of TRIAL_SIGNALS) {
      try {
        const milliseconds = await millisecondsPerCall(network, files, signal);
        return { milliseconds, loops: await hasLoop(files.folder) };
      } catch (error) {
        if (!(error instanceof AinodeError) || error.code !== 'invalid_input') throw error;
        firstFailure ??= error;
      }
    }
    const shape = files.signature.inputShape.join(', ');
    throw new AinodeError(
      'invalid_model',
      `The test run with input_shape [${shape}] failed. ${firstFailure?.message}`,
    );
  } finally {
    await network.release();
  }
}
