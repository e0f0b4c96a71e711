import { setImmediate as nextTurn } from 'node:timers/promises';

export interface Ticket {
  /** Only jobs of one shape can share a batch. */
  shape: string;
  /** The part of a full batch that the job takes. A job of more than 1 runs alone. */
  share: number;
  checkDeadline?: () => void;
}

interface Waiting<Job, Result> extends Ticket {
  job: Job;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** Runs the jobs that wait together as one batch, oldest first, with a turn of the event loop between batches. */
export class Batcher<Job, Result> {
  private waiting: Waiting<Job, Result>[] = [];
  private draining = false;

  constructor(private readonly runBatch: (jobs: Job[]) => Promise<Result[]>) {}

  submit(job: Job, ticket: Ticket): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ ...ticket, job, resolve, reject });
      if (!this.draining) void this.drain();
    });
  }

  private async drain(): Promise<void> {
    this.draining = true;
    await nextTurn();
    while (this.waiting.length > 0) {
      const batch = this.takeBatch();
      if (batch.length > 0) await this.settle(batch);
      await nextTurn();
    }
    this.draining = false;
  }

  private takeBatch(): Waiting<Job, Result>[] {
    const batch: Waiting<Job, Result>[] = [];
    let filled = 0;
    this.waiting = this.waiting.filter((next) => {
      if (batch.length > 0 && (next.shape !== batch[0].shape || filled + next.share > 1)) return true;
      try {
        next.checkDeadline?.();
        batch.push(next);
        filled += next.share;
      } catch (error) {
        next.reject(error);
      }
      return false;
    });
    return batch;
  }

  private async settle(batch: Waiting<Job, Result>[]): Promise<void> {
    try {
      const results = await this.runBatch(batch.map(({ job }) => job));
      batch.forEach(({ resolve }, index) => resolve(results[index]));
    } catch (error) {
      if (batch.length === 1) return batch[0].reject(error);
      // Only the job at fault may fail.
      for (const one of batch) await this.settle([one]);
    }
  }
}
