import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { AinodeError } from '../../base/errors.js';
import { formatNamed } from '../../catalog.js';
import { requireSignature, type Signature } from '../../model/config.js';
import type { ModelFiles } from '../../model/format.js';
import type { TransformModel } from '../../model/transform.js';
import type { Inspection } from '../../registry/inspector.js';
import { sampleFrame, type Signal, WAVE } from '../sample.js';
import type { TaskContext } from './context.js';
import { runNetwork } from './network-model.js';

/** A model may rightly refuse some values, as an embedding does an index past its end. */
const TRIAL_SIGNALS: Signal[] = [WAVE, () => 0, () => 1];

export async function digestFile(_: TaskContext, file: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(file, { highWaterMark: 2 ** 20 })) hash.update(chunk as Buffer);
  return hash.digest('hex');
}

export const companions = async (_: TaskContext, { format, folder }: ModelFiles): Promise<string[]> =>
  (await formatNamed(format).companions?.(folder)) ?? [];

async function millisecondsPerCall(
  network: TransformModel,
  signature: Signature,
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

/** Runs a network against its declared shapes and types, and gives the time of one call. */
async function tryNetwork(network: TransformModel, signature: Signature): Promise<number> {
  let firstFailure: AinodeError | undefined;
  for (const signal of TRIAL_SIGNALS) {
    try {
      return await millisecondsPerCall(network, signature, signal);
    } catch (error) {
      if (!(error instanceof AinodeError) || error.code !== 'invalid_input') throw error;
      firstFailure ??= error;
    }
  }
  throw new AinodeError(
    'invalid_model',
    `The test run with input_shape [${signature.inputShape.join(', ')}] failed. ${firstFailure?.message}`,
  );
}

/** Checks a model's files. A network, of which they say too little, is loaded afresh and run as well. */
export async function inspect({ setup }: TaskContext, files: ModelFiles): Promise<Inspection> {
  const format = formatNamed(files.format);
  if (format.task !== 'transform') return format.inspect(files, setup);
  const model = await format.load(files, setup);
  try {
    const milliseconds = await tryNetwork(model as TransformModel, requireSignature(files.signature));
    return { ...(await format.inspect(files, setup)), milliseconds };
  } finally {
    await model.release();
  }
}
