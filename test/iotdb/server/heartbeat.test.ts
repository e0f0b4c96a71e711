import { expect, it, vi } from 'vitest';
import { heartbeat } from '../../../src/iotdb/server/calls/heartbeat.js';
import { toInt64 } from '../../../src/iotdb/wire/thrift.js';

const machine = vi.hoisted(() => ({
  times: { user: 0, nice: 0, sys: 0, irq: 0, idle: 0 },
  disk: Promise.resolve({ blocks: 1000, bfree: 150, bavail: 100, bsize: 4096 }),
}));

vi.mock('node:fs/promises', () => ({ statfs: () => machine.disk }));
vi.mock('node:os', () => ({ cpus: () => [machine, machine], freemem: () => 2, totalmem: () => 8 }));

const heartbeatTimestamp = toInt64(2n ** 60n + 1n);
const beat = (needSamplingLoad: boolean) => heartbeat('models', { heartbeatTimestamp, needSamplingLoad });

it('gives back the timestamp, and the load only when asked', async () => {
  expect(await beat(false)).toEqual({ heartbeatTimestamp, status: 'Running' });
});

it("reports what is in use, in a DataNode's units, and the processor since the last beat", async () => {
  machine.times = { user: 900, nice: 0, sys: 0, irq: 0, idle: 100 };
  await beat(true);
  machine.times = { user: 910, nice: 4, sys: 5, irq: 1, idle: 180 };
  const load = { cpuUsageRate: 20, memoryUsageRate: 75, diskUsageRate: 0.9, freeDiskSpace: 409_600 };
  expect((await beat(true)).loadSample).toEqual(load);

  // A disk that hangs holds up no heartbeat.
  machine.disk = new Promise(() => {});
  expect((await beat(true)).loadSample).toEqual(load);
});
