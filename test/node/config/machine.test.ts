import { expect, it } from 'vitest';
import {
  defaultCacheMb,
  defaultMemoryLimitMb,
  defaultWorkers,
  machineOf,
} from '../../../src/node/config/machine.js';

const MB = 2 ** 20;
const machineWith = (groups: string, files: Record<string, string | number>) =>
  machineOf(8, 16_384 * MB, (path) =>
    path === '/proc/self/cgroup' ? groups : `${files[path.replace('/sys/fs/cgroup/', '')] ?? ''}`,
  );

it.each([
  ['no control groups', '', {}],
  ['version 2', '0::/\n', { 'memory.max': 'max\n', 'cpu.max': 'max 100000\n' }],
  [
    'version 1',
    '4:memory:/\n3:cpu,cpuacct:/\n',
    {
      'memory/memory.limit_in_bytes': '9223372036854771712\n',
      'cpu,cpuacct/cpu.cfs_quota_us': '-1\n',
      'cpu,cpuacct/cpu.cfs_period_us': '100000\n',
    },
  ],
])('has the whole machine where nothing is limited: %s', (_, groups, files) =>
  expect(machineWith(groups, files)).toEqual({ cores: 8, memoryMb: 16_384, confined: false }),
);

it.each([
  ['a container', '0::/\n', { 'memory.max': 512 * MB, 'cpu.max': '150000 100000\n' }],
  [
    'a group above its own',
    '0::/plant.slice/ainode.service\n',
    {
      'plant.slice/memory.high': 512 * MB,
      'plant.slice/cpu.max': '200000 100000\n',
      'plant.slice/ainode.service/memory.max': 1024 * MB,
    },
  ],
  [
    'a container in version 1',
    '4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f\n',
    {
      'memory/memory.limit_in_bytes': 512 * MB,
      'cpu/cpu.cfs_quota_us': '100000\n',
      'cpu/cpu.cfs_period_us': '50000\n',
    },
  ],
])('keeps to the limits of %s', (_, groups, files) =>
  expect(machineWith(groups, files)).toEqual({ cores: 2, memoryMb: 512, confined: true }),
);

it('fits the defaults into a small container, and leaves half of a machine to others', () => {
  const container = { cores: 1, memoryMb: 512, confined: true };
  expect(defaultMemoryLimitMb(container)).toBe(384);
  expect(defaultCacheMb(384)).toBe(288);
  expect(defaultWorkers(container, 384)).toBe(1);
  expect(defaultWorkers({ ...container, cores: 64 }, 384)).toBe(3);
  expect(defaultMemoryLimitMb({ cores: 8, memoryMb: 16_384, confined: false })).toBe(8192);
});
