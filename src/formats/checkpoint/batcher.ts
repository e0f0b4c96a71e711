import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Context } from '../../model/context.js';

// A run of ONNX Runtime cannot be stopped and holds its thread. So the models cut their work into short jobs,
// and one queue for the whole thread decides whose turn it is.

export interface Ticket {
  /** Only jobs of one shape can share a batch. */
  shape: string;
  /** The part of a full batch that the job takes. A job of more than 1 runs alone. */
  share: number;
  context: Context;
}

interface Account {
  arrival: number;
  /** The work that the request has announced so far. */
  tokens: number;
}

type RunBatch = (jobs: never[]) => Promise<unknown[]>;

interface Waiting extends Ticket {
  runBatch: RunBatch;
  account: Account;
  job: unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Smaller requests pass the oldest one for this many full batches. Then it has a turn, and so never starves. */
const PATIENCE = 3;
/** Even an almost empty batch reads all its weights. */
const LEAST_SHARE = 1 / 16;

/** By `checkDeadline`, which all windows and outputs of a request have in common. */
const accounts = new WeakMap<object, Account>();
let arrivals = 0;
let waiting: Waiting[] = [];
let draining = false;
let overtaken = 0;

function accountOf({ checkDeadline }: Context): Account {
  const account = accounts.get(checkDeadline) ?? { arrival: arrivals++, tokens: 0 };
  accounts.set(checkDeadline, account);
  return account;
}

/** Announces work of a request. The request with the least goes first. */
export function expectWork(context: Context, tokens: number): void {
  accountOf(context).tokens += tokens;
}

function dropAbandoned(): void {
  waiting = waiting.filter(({ context, reject }) => {
    try {
      context.checkDeadline();
      return true;
    } catch (error) {
      reject(error);
      return false;
    }
  });
}

function takeBatch(): Waiting[] {
  waiting.sort((a, b) => a.account.arrival - b.account.arrival);
  const [oldest] = waiting;
  const smallest = waiting.reduce((best, next) => (next.account.tokens < best.account.tokens ? next : best));
  const leader = overtaken >= PATIENCE ? oldest : smallest;
  const batch = [leader];
  let filled = leader.share;
  waiting = waiting.filter((next) => {
    if (next === leader) return false;
    const fits = next.runBatch === leader.runBatch && next.shape === leader.shape && filled + next.share <= 1;
    // The jobs of a long request would fill every batch of a short one, and slow it down.
    if (!fits || next.account.tokens > 2 * leader.account.tokens) return true;
    batch.push(next);
    filled += next.share;
    return false;
  });
  overtaken = leader === oldest ? 0 : overtaken + Math.max(filled, LEAST_SHARE);
  return batch;
}

async function settle(batch: Waiting[]): Promise<void> {
  try {
    const results = await batch[0].runBatch(batch.map(({ job }) => job as never));
    batch.forEach(({ resolve }, index) => resolve(results[index]));
  } catch (error) {
    if (batch.length === 1) return batch[0].reject(error);
    // Only the job at fault may fail.
    for (const one of batch) await settle([one]);
  }
}

async function drain(): Promise<void> {
  draining = true;
  for (;;) {
    // New requests and cancellations arrive here.
    await nextTurn();
    dropAbandoned();
    if (waiting.length === 0) break;
    await settle(takeBatch());
  }
  draining = false;
}

/** Runs the jobs that wait together as one batch. */
export class Batcher<Job, Result> {
  constructor(private readonly runBatch: (jobs: Job[]) => Promise<Result[]>) {}

  submit(job: Job, ticket: Ticket): Promise<Result> {
    return new Promise((resolve, reject) => {
      const account = accountOf(ticket.context);
      waiting.push({ ...ticket, runBatch: this.runBatch, account, job, resolve, reject });
      if (!draining) void drain();
    });
  }
}
