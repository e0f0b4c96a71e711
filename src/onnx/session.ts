import '../core/no-telemetry.js';
import { InferenceSession } from 'onnxruntime-node';

export interface SessionSettings {
  /** `ain_device`: cpu, or an execution provider such as cuda or cuda:1. */
  device: string;
  /** Threads for one run. */
  threads: number;
}

export const ONE_CPU_THREAD: SessionSettings = { device: 'cpu', threads: 1 };

const LOG_FATAL_ONLY = 4;

/** Opens a model from its bytes or its path. The session's `run` blocks the calling thread. */
export function openSession(
  model: Uint8Array | string,
  { device, threads }: SessionSettings,
  overrides: InferenceSession.SessionOptions = {},
): Promise<InferenceSession> {
  const [name, deviceId] = device.split(':');
  const provider = { name, deviceId: Number(deviceId ?? 0) };
  const options: InferenceSession.SessionOptions = {
    executionProviders: [provider],
    intraOpNumThreads: threads,
    interOpNumThreads: 1,
    logSeverityLevel: LOG_FATAL_ONLY,
    ...overrides,
  };
  return typeof model === 'string'
    ? InferenceSession.create(model, options)
    : InferenceSession.create(model, options);
}
