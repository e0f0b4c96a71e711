import { readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { posix } from 'node:path';
import { MEGABYTE } from '../../base/limits.js';

/** What the node may use. */
export interface Machine {
  cores: number;
  memoryMb: number;
  /** Whether a container or a service manager sets the memory, which is then the node's alone. */
  confined: boolean;
}

/** Gives a file's text, or nothing where there is no such file. */
export type ReadText = (path: string) => string;

function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** The folders of this process's control group and of those above it, in version 2 and in version 1. */
function groupFolders(controller: string, read: ReadText): string[] {
  const groups = read('/proc/self/cgroup').matchAll(/^\d+:([^:]*):(.*)$/gm);
  return [...groups].flatMap(([, names, path]) => {
    if (names !== '' && !names.split(',').includes(controller)) return [];
    // In a container the mount begins at its own group, so that only the shortest of these paths exist.
    const parts = path.split('/').filter((part) => part !== '' && part !== '..');
    const mounts = names === '' ? [''] : [...new Set([names, controller])];
    return mounts.flatMap((mount) =>
      [...parts, ''].map((_, depth) => posix.join('/sys/fs/cgroup', mount, ...parts.slice(0, depth))),
    );
  });
}

/** "max" and -1 mean no limit. */
const least = (limits: number[]): number => Math.min(...limits.filter((limit) => limit > 0));

export function machineOf(cores: number, memoryBytes: number, read: ReadText): Machine {
  const memoryLimit = least(
    groupFolders('memory', read).flatMap((folder) =>
      ['memory.max', 'memory.high', 'memory.limit_in_bytes'].map((file) => Number(read(`${folder}/${file}`))),
    ),
  );
  const quota = least(
    groupFolders('cpu', read).map((folder) => {
      const text =
        read(`${folder}/cpu.max`) ||
        `${read(`${folder}/cpu.cfs_quota_us`)} ${read(`${folder}/cpu.cfs_period_us`)}`;
      const [runtime, period] = text.trim().split(/\s+/).map(Number);
      return runtime / period;
    }),
  );
  return {
    cores: Math.min(cores, Math.ceil(quota)),
    memoryMb: Math.floor(Math.min(memoryBytes, memoryLimit) / MEGABYTE),
    confined: memoryLimit < memoryBytes,
  };
}

let machine: Machine | undefined;

/** Node 20 knows no CPU quota, and only the memory limit of the innermost group. */
export const thisMachine = (): Machine =>
  (machine ??= machineOf(availableParallelism(), totalmem(), readText));

export const LEAST_MEMORY_LIMIT_MB = 192;
const MB_PER_WORKER = 128;

/** The peak may pass the limit by a quarter. A machine is shared, often with IoTDB. */
export const defaultMemoryLimitMb = ({ memoryMb, confined }: Machine): number =>
  Math.max(LEAST_MEMORY_LIMIT_MB, Math.floor(memoryMb * (confined ? 0.75 : 0.5)));

export const defaultWorkers = ({ cores }: Machine, memoryLimitMb: number): number =>
  Math.max(1, Math.min(cores, Math.floor(memoryLimitMb / MB_PER_WORKER)));

/** Models give way to calls when memory is short, so the cache can be generous. */
export const defaultCacheMb = (memoryLimitMb: number): number =>
  Math.floor(Math.min(memoryLimitMb * 0.75, Math.max(2048, memoryLimitMb / 2)));
