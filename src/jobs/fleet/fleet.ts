import type { Frame } from '../../series/frame.js';
import type { Rows } from './rows.js';

/** Some columns of one device. */
export interface Location {
  /** A quoted path, or the values of a table's tags as JSON. */
  device: string;
  columns: string[];
  /** The columns' types, where devices may differ in them. */
  types?: string;
}

/** From `from` up to, but not including, `to`, in the cluster's unit. */
export interface Span {
  from?: bigint;
  to: bigint;
}

export interface Extent {
  first: bigint;
  last: bigint;
}

export interface Result {
  location: Location;
  frame: Frame;
}

/** Reads and writes many devices at once, in one of the data models. What does not exist has no rows. */
export interface Store {
  /** With `flagged`, only the rows whose first column is 1. */
  read(locations: Location[], span: Span, options?: { flagged: boolean }): Promise<Rows[]>;
  extents(locations: Location[], span: Span): Promise<(Extent | undefined)[]>;
  write(results: Result[]): Promise<void>;
  erase(location: Location, span: Required<Span>): Promise<void>;
  /** For the user. */
  describe(location: Location): string;
}

/** What a model is run on at once: one series, or the fields of one device. */
export interface Member {
  name: string;
  /** The model's columns, then the covariates. */
  source: Location;
  tags?: Record<string, string>;
  /** Why it cannot be run, if its schema already says so. */
  problem?: string;
}

export interface Listing {
  members: Member[];
  /** Before the shard was chosen. */
  matched: number;
  /** Matches that are no input: the job's own results, and series that hold no numbers. */
  leftOut: number;
}

/** All that a job reads and writes. */
export interface Fleet {
  source: Store;
  results: Store;
  list(keep: (name: string) => boolean): Promise<Listing>;
  /** Where these results of a member go, or those of one of its fields. */
  resultsOf(member: Member, names: string[], field?: number): Location;
}

/** For one query, its reading included. */
export const QUERY = { timeoutMs: 300_000, pageRows: 50_000 };

export const READABLE_TYPES: readonly unknown[] = ['INT32', 'INT64', 'FLOAT', 'DOUBLE', 'BOOLEAN'];

export const timeCondition = ({ from, to }: Span, time = 'time'): string =>
  `${from === undefined ? '' : `${time} >= ${from} and `}${time} < ${to}`;

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** The time of each location's last row in `span`. Looking from `likelyFrom` first spares IoTDB its old files. */
export async function lastTimes(
  store: Store,
  locations: Location[],
  span: Span,
  likelyFrom: bigint,
): Promise<(bigint | undefined)[]> {
  const times = (await store.extents(locations, { from: likelyFrom, to: span.to })).map(
    (found) => found?.last,
  );
  const open = [...times.keys()].filter((index) => times[index] === undefined);
  const older = await store.extents(
    open.map((index) => locations[index]),
    { from: span.from, to: likelyFrom },
  );
  open.forEach((index, at) => (times[index] = older[at]?.last));
  return times;
}
