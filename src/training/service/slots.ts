/** Lets only so many tasks run at once. The others wait in the order in which they came. */
export class Slots {
  private readonly queue = new Set<() => void>();

  constructor(private free: number) {}

  get waiting(): number {
    return this.queue.size;
  }

  async run<Result>(signal: AbortSignal, task: () => Promise<Result>): Promise<Result> {
    signal.throwIfAborted();
    if (this.free > 0) this.free--;
    else await this.turn(signal);
    try {
      return await task();
    } finally {
      const [next] = this.queue;
      if (this.queue.delete(next)) next();
      else this.free++;
    }
  }

  private turn(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      this.queue.add(resolve);
      signal.addEventListener('abort', () => this.queue.delete(resolve) && reject(signal.reason));
    });
  }
}
