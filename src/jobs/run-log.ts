import { mkdir, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod/v3';
import { writeFileAtomically } from '../base/files.js';
import { addAccuracy, NO_ACCURACY } from './accuracy.js';
import type { Shard } from './shard.js';

const count = z.number();

/** Times are epoch milliseconds. */
const recordSchema = z.object({
  formatVersion: z.literal(1),
  shard: z.object({ index: count, count }),
  /** Of the file that was run. Empty for a run with a time of the user's choice. */
  digest: z.string(),
  at: count,
  endedAt: count,
  seconds: count,
  /** Why the run did not reach its end. */
  error: z.string().optional(),
  done: count,
  idle: count,
  failed: count,
  /** The first few. */
  failures: z.array(z.object({ series: z.string(), reason: z.string() })),
  accuracy: z.object({
    model: count,
    lastCycle: count,
    points: count,
    modelShare: count,
    lastCycleShare: count,
  }),
  lastSuccess: count.optional(),
  /** When the oldest run was due that has not succeeded. After a success, that is the next one. */
  owedSince: count,
  /** The runs in a row that left something to try again. */
  setbacks: count,
});

export type RunRecord = z.infer<typeof recordSchema>;

export const shardName = ({ index, count }: Shard): string => `${index}-of-${count}`;

/** The last run of each shard of a job, for lists, metrics and replicas. No result depends on it. */
export class RunLog {
  readonly folder: string;
  /** What could not be written. */
  private readonly unsaved = new Map<string, RunRecord>();

  constructor(modelsDir: string, job: string) {
    // The dot keeps the folder from being taken for a model.
    this.folder = join(modelsDir, '.jobs', `j-${job.replace(/[/\\:]/g, '_')}`);
  }

  read(shard: Shard): Promise<RunRecord | undefined> {
    return this.readFile(`${shardName(shard)}.json`);
  }

  async write(record: RunRecord): Promise<void> {
    const name = `${shardName(record.shard)}.json`;
    this.unsaved.set(name, record);
    await mkdir(this.folder, { recursive: true });
    await writeFileAtomically(join(this.folder, name), `${JSON.stringify(record)}\n`);
    this.unsaved.delete(name);
  }

  /** The shards of the latest run as one, with the oldest of their times. */
  async summary(): Promise<RunRecord | undefined> {
    const names = new Set([...(await readdir(this.folder).catch(() => [])), ...this.unsaved.keys()]);
    const read = await Promise.all(
      [...names].filter((name) => name.endsWith('.json')).map((name) => this.readFile(name)),
    );
    const records = read.filter((record) => record !== undefined).sort((a, b) => b.endedAt - a.endedAt);
    if (records.length === 0) return undefined;
    const shards = records.filter(({ shard }) => shard.count === records[0].shard.count);
    const sum = (key: 'done' | 'idle' | 'failed'): number =>
      shards.reduce((total, record) => total + record[key], 0);
    const least = (key: 'at' | 'lastSuccess' | 'owedSince'): number =>
      Math.min(...shards.map((record) => record[key] ?? 0));
    return {
      ...records[0],
      at: least('at'),
      seconds: Math.max(...shards.map(({ seconds }) => seconds)),
      error: shards.find(({ error }) => error)?.error,
      done: sum('done'),
      idle: sum('idle'),
      failed: sum('failed'),
      failures: shards.flatMap(({ failures }) => failures),
      accuracy: shards.map(({ accuracy }) => accuracy).reduce(addAccuracy, NO_ACCURACY),
      lastSuccess: least('lastSuccess') || undefined,
      owedSince: least('owedSince'),
    };
  }

  /** A record that is damaged, or of a later format, counts as none. */
  private async readFile(name: string): Promise<RunRecord | undefined> {
    try {
      return (
        this.unsaved.get(name) ??
        recordSchema.parse(JSON.parse(await readFile(join(this.folder, name), 'utf8')))
      );
    } catch {
      return undefined;
    }
  }
}
