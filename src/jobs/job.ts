import type { Duration } from '../series/time/duration.js';
import type { TimeZone } from '../series/time/zone.js';
import type { Schedule } from './schedule.js';

/** Paths are held as their levels, each quoted for a statement, from `root` on. */
export interface TreeSource {
  dialect: 'tree';
  pattern: string[];
  into: string[];
}

export interface TableName {
  database: string;
  table: string;
}

export interface TableSource {
  dialect: 'table';
  table: TableName;
  /** The values that each tag may have. Null stands for a tag that is not set. */
  where: Map<string, (string | null)[]>;
  into: TableName;
}

export interface AlertRule {
  receiver: 'alertmanager' | 'webhook';
  url: URL;
  headers: Record<string, string>;
  labels: Record<string, string>;
  above?: number;
  below?: number;
  /** The quantile that is held against the limits, in place of the forecast itself. */
  quantile?: number;
  /** A detector's finding is over after this many rows without a flag. */
  quietRows?: number;
}

/** What a job's file says. */
export interface Job {
  name: string;
  /** The file's path, a checksum of it, and the line of each key such as `alert.above`. */
  origin: { file: string; digest: string; lines: Map<string, number> };
  source: TreeSource | TableSource;
  /** Empty where each match of the pattern is one series. */
  fields: string[];
  covariates: string[];
  model: string;
  parameters: Record<string, string>;
  historyMs: number;
  horizonMs?: number;
  quantiles: number[];
  step?: Duration & { text: string };
  schedule: Schedule;
  delayMs: number;
  zone: TimeZone;
  /** The number of shares that replicas take one by one. */
  shards: number;
  alert?: AlertRule;
}
