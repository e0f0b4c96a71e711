import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { formatNamed } from '../../catalog.js';
import { loadNetwork } from '../../formats/network/load.js';
import type { Signature } from '../../model/config.js';
import type { Format, LoadSettings, ModelFiles } from '../../model/format.js';
import type { NetworkFile, TransformModel } from '../../model/transform.js';
import type { Inspection } from '../../registry/inspector.js';
import { sampleFrame, type Signal } from '../sample.js';
import type { TaskContext } from './context.js';
import { withTrialSignal } from './layout/trial.js';
import { runNetwork } from './network-model.js';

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

async function inspectNetwork(
  format: Format,
  file: NetworkFile,
  files: ModelFiles,
  setup: LoadSettings,
): Promise<Inspection> {
  const { tensorElements } = setup.limits;
  if (!files.signature) {
    const { propose } = await import('./layout/propose.js');
    return { proposal: await propose(file, tensorElements).finally(() => file.release()) };
  }
  const { settle } = await import('./layout/settle.js');
  const { signature, notes } = await settle(file, files.signature, tensorElements).catch(
    async (error: unknown) => {
      await file.release();
      throw error;
    },
  );
  const network = await loadNetwork(file, signature);
  try {
    const milliseconds = await withTrialSignal(signature, (signal) =>
      millisecondsPerCall(network, signature, signal),
    );
    return { ...(await format.inspect(files, setup)), signature, notes, milliseconds };
  } finally {
    await network.release();
  }
}

/** Checks a model's files. A network, of which they say too little, is loaded afresh and run as well. */
export async function inspect({ setup }: TaskContext, files: ModelFiles): Promise<Inspection> {
  const format = formatNamed(files.format);
  const network = await format.open?.(files, setup);
  return network ? inspectNetwork(format, network, files, setup) : format.inspect(files, setup);
}
