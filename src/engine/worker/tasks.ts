import type { Frame } from '../../core/frame.js';
import type { Shape } from '../../core/model-config.js';
import { isNetwork, type ModelFiles } from '../../core/runnable.js';
import { sampleFrame } from '../sample.js';
import type { TaskContext } from './context.js';
import { digestFile, externalFiles, inspectCheckpoint, tryNetwork } from './examine.js';
import { infer } from './infer.js';
import { loadNetwork, loadPretrained } from './loaded-models.js';

const load = ({ models, setup }: TaskContext, files: ModelFiles): Promise<void> =>
  models.use(
    files.key,
    async () => (isNetwork(files) ? loadNetwork(files, setup) : loadPretrained(files, setup)),
    async () => {},
  );

const checkDevice = async (_: TaskContext, device: string): Promise<void> =>
  (await import('../../onnx/device.js')).checkDevice(device);

const sampleInput = async (_: TaskContext, shape: Shape): Promise<Frame> => sampleFrame(shape);

/** All that a worker can be asked to do. */
export const TASKS = {
  infer,
  load,
  tryNetwork,
  inspectCheckpoint,
  externalFiles,
  digestFile,
  sampleInput,
  checkDevice,
};

export type TaskName = keyof typeof TASKS;
export type TaskInput<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[1];
export type TaskOutput<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]>>;
