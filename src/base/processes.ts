import { readFileSync } from 'node:fs';
import { systemCodeOf } from './errors.js';

/** A process id is used again, so where the system tells, its moment of birth goes with it. */
export interface ProcessIdentity {
  pid: number;
  born?: string;
}

const START_TIME_FIELD = 19;

function linuxFacts(pid: number): { state: string; born: string } | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return { state: fields[0], born: fields[START_TIME_FIELD] };
  } catch {
    return undefined;
  }
}

export const THIS_PROCESS: ProcessIdentity = { pid: process.pid, born: linuxFacts(process.pid)?.born };

export function isRunning({ pid, born }: ProcessIdentity): boolean {
  if (!Number.isInteger(pid) || pid <= 0) return false;
  const facts = linuxFacts(pid);
  if (facts) return facts.state !== 'Z' && (born === undefined || facts.born === born);
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemCodeOf(error) === 'EPERM';
  }
}
