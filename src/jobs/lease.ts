import { mkdir, readdir, readFile, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { systemCodeOf } from '../base/errors.js';
import { isAlive, LEASE_MS, ownerSchema, RENEW_MS, THIS_OWNER } from '../registry/store/owner.js';

// A lease is the highest-numbered file in its folder. Taking it means creating the next, which only one can do.

export interface Lease {
  release(): Promise<void>;
}

const numbersIn = async (folder: string): Promise<number[]> =>
  (await readdir(folder)).filter((name) => /^\d+$/.test(name)).map(Number);

async function isHeld(file: string): Promise<boolean> {
  const touchedAt = (await stat(file)).mtimeMs;
  if (Date.now() - touchedAt >= LEASE_MS) return false;
  const text = await readFile(file, 'utf8');
  try {
    return isAlive(ownerSchema.parse(JSON.parse(text)), touchedAt);
  } catch {
    // Its owner is still writing it.
    return true;
  }
}

/** Undefined while another has it. One that has died loses it: at once on this machine, else after a minute. */
export async function takeLease(folder: string): Promise<Lease | undefined> {
  await mkdir(folder, { recursive: true });
  const last = Math.max(0, ...(await numbersIn(folder)));
  const fileOf = (number: number): string => join(folder, String(number));
  const file = fileOf(last + 1);
  try {
    if (last > 0 && (await isHeld(fileOf(last)))) return undefined;
    await writeFile(file, JSON.stringify(THIS_OWNER), { flag: 'wx' });
  } catch (error) {
    if (systemCodeOf(error) === 'EEXIST' || systemCodeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
  const numbers = await numbersIn(folder);
  const newest = Math.max(...numbers);
  await Promise.all(
    numbers.filter((number) => number < newest).map((number) => rm(fileOf(number), { force: true })),
  );
  // Others may have gone past this number, and cleared it away, while this process was slow.
  if (newest !== last + 1) return undefined;

  let touching = Promise.resolve();
  const touch = (time: Date): Promise<void> =>
    (touching = touching.then(() => utimes(file, time, time).catch(() => {})));
  const timer = setInterval(() => void touch(new Date()), RENEW_MS).unref();
  return {
    release() {
      clearInterval(timer);
      return touch(new Date(0));
    },
  };
}
