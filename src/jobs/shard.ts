import { createHash } from 'node:crypto';

export interface Shard {
  /** From 0. */
  index: number;
  count: number;
}

export const WHOLE: Shard = { index: 0, count: 1 };

/** Depends on the name alone, so it is the same on every machine and in every release. */
export const inShard = (name: string, { index, count }: Shard): boolean =>
  count === 1 || createHash('sha256').update(name).digest().readUInt32BE() % count === index;
