import '../base/no-telemetry.js';
import { InferenceSession, listSupportedBackends } from 'onnxruntime-node';
import { AinodeError, messageOf } from '../base/errors.js';
import type { SessionSettings } from '../model/format.js';

export const ONE_CPU_THREAD: SessionSettings = { device: 'cpu', threads: 1 };

const LOG_FATAL_ONLY = 4;

export const isCpu = (device: string): boolean => /^cpu(:\d+)?$/i.test(device);

export function unusableDevice(device: string, reason: string, cause?: unknown): AinodeError {
  return new AinodeError(
    'invalid_setting',
    `ain_device is "${device}", but ${reason}. Set ain_device=cpu to run without it.`,
    { cause },
  );
}

function providerOf(device: string): InferenceSession.ExecutionProviderConfig {
  const [, name, number] = /^(\w+)(?::(\d+))?$/.exec(device.toLowerCase()) ?? [];
  const known = listSupportedBackends().map((backend) => backend.name);
  if (!known.includes(name)) {
    throw unusableDevice(device, `the execution providers of this platform are ${known.join(', ')}`);
  }
  // Some providers refuse a device number altogether.
  return number === undefined ? name : ({ name, deviceId: Number(number) } as { name: string });
}

/** Opens a model from its bytes or its path. The session's `run` blocks the calling thread. */
export async function openSession(
  model: Uint8Array | string,
  { device, threads }: SessionSettings,
  overrides: InferenceSession.SessionOptions = {},
): Promise<InferenceSession> {
  const options: InferenceSession.SessionOptions = {
    executionProviders: [providerOf(device)],
    intraOpNumThreads: threads,
    interOpNumThreads: 1,
    logSeverityLevel: LOG_FATAL_ONLY,
    ...overrides,
  };
  try {
    return await (typeof model === 'string'
      ? InferenceSession.create(model, options)
      : InferenceSession.create(model, options));
  } catch (error) {
    if (isCpu(device) || !messageOf(error).includes('Failed to load shared library')) throw error;
    const reason =
      'that execution provider is not installed: it needs its driver and libraries, and for CUDA the ' +
      'files that "node node_modules/onnxruntime-node/script/install --onnxruntime-node-install=cuda12" adds';
    throw unusableDevice(device, reason, error);
  }
}
