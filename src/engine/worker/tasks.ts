import type { Frame } from '../../series/frame.js';
import type { Shape } from '../../model/config.js';
import type { ModelSpec } from '../../model/spec.js';
import { sampleFrame } from '../sample.js';
import type { TaskContext } from './context.js';
import { infer, withModel } from './infer.js';
import { companions, digestFile, inspect } from './inspect.js';

const load = (context: TaskContext, spec: ModelSpec): Promise<void> =>
  withModel(context, spec, async () => {});

const checkDevice = async (_: TaskContext, device: string): Promise<void> =>
  (await import('../../onnx/device.js')).checkDevice(device);

const sampleInput = async (_: TaskContext, shape: Shape): Promise<Frame> => sampleFrame(shape);

/** All that a worker can be asked to do. */
export const TASKS = {
  infer,
  load,
  inspect,
  companions,
  digestFile,
  sampleInput,
  checkDevice,
};

export type TaskName = keyof typeof TASKS;
export type TaskInput<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[1];
export type TaskOutput<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]>>;
