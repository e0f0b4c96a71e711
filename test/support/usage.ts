import { readFileSync } from 'node:fs';

// What a process and its children use. Linux only.

function read(pid: number | string, file: string) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

const familyOf = (pid: number) => [pid, ...read(pid, `task/${pid}/children`).split(' ').filter(Boolean)];

export const residentBytesOf = (pid: number) =>
  familyOf(pid).reduce<number>(
    (sum, member) => sum + 1024 * Number(/VmRSS:\s*(\d+)/.exec(read(member, 'status'))?.[1] ?? 0),
    0,
  );

/** With the children that have ended. */
export const cpuSecondsOf = (pid: number) =>
  familyOf(pid)
    .flatMap((member) => read(member, 'stat').split(') ').at(-1)!.split(' ').slice(11, 15))
    .reduce((sum, ticks) => sum + Number(ticks) / 100, 0);
