/** Tasks up to this part of the total have a queue and a total of their own, so that none waits for a large one. */
const SMALL_SHARE = 1 / 32;

interface Lane {
  used: number;
  waiting: { size: number; start(): void }[];
}

/** Lets tasks start in order while their sizes fit a total. A task larger than the total runs alone. */
export class Allowance {
  private readonly small: Lane = { used: 0, waiting: [] };
  private readonly large: Lane = { used: 0, waiting: [] };

  constructor(private readonly total: number) {}

  async spend<T>(wanted: number, task: () => Promise<T>): Promise<T> {
    const size = Math.min(wanted, this.total);
    const lane = size <= SMALL_SHARE * this.total ? this.small : this.large;
    await new Promise<void>((start) => {
      lane.waiting.push({ size, start });
      this.admit(lane);
    });
    try {
      return await task();
    } finally {
      lane.used -= size;
      this.admit(lane);
    }
  }

  private admit(lane: Lane): void {
    while (lane.waiting.length > 0 && lane.used + lane.waiting[0].size <= this.total) {
      const [{ size, start }] = lane.waiting.splice(0, 1);
      lane.used += size;
      start();
    }
  }
}
