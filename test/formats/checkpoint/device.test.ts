import { expect, it, vi } from 'vitest';
import { checkDevice } from '../../../src/onnx/device.js';
import { writeCheckpoint } from '../../support/checkpoints.js';
import { scratchFolder } from '../../support/scratch.js';
import { ARCHITECTURES, forecast, largestDifference, load, OPTIONS, wave } from './support.js';

// The CPU stands in for an accelerator, so that the way weights reach one is tested.
vi.mock('../../../src/onnx/session.js', async (original) => {
  const real = await original<typeof import('../../../src/onnx/session.js')>();
  const openSession: typeof real.openSession = (model, settings, overrides) =>
    real.openSession(model, settings.device === 'stand_in' ? real.ONE_CPU_THREAD : settings, overrides);
  return { ...real, openSession };
});

const on = (device: string) => ({ ...OPTIONS, session: { device, threads: 2 } });

it('accepts the CPU', async () => {
  await expect(checkDevice('cpu')).resolves.toBeUndefined();
});

it.each(['gpu', 'cuda:x', ''])('lists the providers in place of "%s"', async (device) => {
  await expect(checkDevice(device)).rejects.toThrow(/ain_device is .* providers of this platform are cpu/);
});

it('names ain_device and the remedy where a device cannot be used', async () => {
  const expected = { code: 'invalid_setting', message: expect.stringMatching(/"cuda:99".*ain_device=cpu/) };
  await expect(checkDevice('cuda:99')).rejects.toMatchObject(expected);
});

it.each(ARCHITECTURES)('gives %s the same forecasts with its weights as constants', async (architecture) => {
  const folder = await writeCheckpoint(scratchFolder(), architecture);
  const request = { columns: [wave(200), wave(200, 1)], horizon: 110 };
  const [expected] = await forecast(await load(folder), request);
  const [actual] = await forecast(await load(folder, on('stand_in')), request);
  expect(largestDifference(actual, expected)).toBeLessThan(1e-3);
});
