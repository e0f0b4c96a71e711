/** Lets tasks start in order while their sizes fit a total. A task larger than the total runs alone. */
export class Allowance {
  private used = 0;
  private readonly waiting: { size: number; start(): void }[] = [];

  constructor(private readonly total: number) {}

  async spend<T>(wanted: number, task: () => Promise<T>): Promise<T> {
    const size = Math.min(wanted, this.total);
    await new Promise<void>((start) => {
      this.waiting.push({ size, start });
      this.admit();
    });
    try {
      return await task();
    } finally {
      this.used -= size;
      this.admit();
    }
  }

  private admit(): void {
    while (this.waiting.length > 0 && this.used + this.waiting[0].size <= this.total) {
      const [{ size, start }] = this.waiting.splice(0, 1);
      this.used += size;
      start();
    }
  }
}
