import { hostname } from 'node:os';
import { z } from 'zod/v3';
import { isRunning, THIS_PROCESS } from '../../base/processes.js';

/** The node that is working on something in a store, which replicas may share. */
export const ownerSchema = z.object({ host: z.string(), pid: z.number(), born: z.string().optional() });

export type Owner = z.infer<typeof ownerSchema>;

export const THIS_OWNER: Owner = { host: hostname(), ...THIS_PROCESS };

/** How often an owner touches what it works on, and how long others trust the last touch. */
export const RENEW_MS = 2000;
export const LEASE_MS = 60_000;

export function isAlive(owner: Owner | undefined, touchedAt: number): boolean {
  if (!owner) return false;
  if (owner.host !== THIS_OWNER.host) return Date.now() - touchedAt < LEASE_MS;
  return isRunning(owner) && (owner.born !== undefined || Date.now() - touchedAt < LEASE_MS);
}
