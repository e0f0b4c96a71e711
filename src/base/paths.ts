import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

/** Whether the path names a Windows drive or share, which this system does not have. */
export function isForeignPath(path: string): boolean {
  return process.platform !== 'win32' && /^([a-z]:[\\/]|\\\\)/i.test(path);
}

/** A path as a person types it: with either kind of slash, and absolute, under `~` or relative to `base`. */
export function resolveTypedPath(base: string, path: string): string {
  const slashed = path.replaceAll('\\', '/');
  return /^~(\/|$)/.test(slashed) ? join(homedir(), slashed.slice(1)) : resolve(base, slashed);
}
