/** A worker, as the budget sees it. */
export interface Holder {
  /** The bytes of each loaded model by its key, and 0 for one that it is loading. */
  readonly held: Map<string, number>;
  evict(key: string): void;
}

/** Keeps the models loaded in all workers within one budget, letting go of the least recently used. */
export class MemoryBudget {
  /** In order of use, the oldest first. */
  private readonly holders = new Map<string, Set<Holder>>();
  private total = 0;

  /** `onMeasured` hears what one copy of a model takes. */
  constructor(
    private readonly maxBytes: number,
    private readonly onMeasured?: (key: string, bytes: number) => void,
  ) {}

  get bytes(): number {
    return this.total;
  }

  copiesOf(key: string): number {
    return [...(this.holders.get(key) ?? [])].filter(({ held }) => held.get(key)).length;
  }

  /** The model in use stays, even if it alone is over the budget: loading it for each call would cost no less. */
  noteUse(holder: Holder, key: string, bytes: number): void {
    const holders = this.holders.get(key) ?? new Set();
    this.holders.delete(key);
    this.holders.set(key, holders.add(holder));
    this.total += bytes - (holder.held.get(key) ?? 0);
    holder.held.set(key, bytes);
    if (bytes > 0) this.onMeasured?.(key, bytes);
    for (const oldest of this.holders.keys()) {
      if (this.total <= this.maxBytes || oldest === key) break;
      this.evict(oldest);
    }
  }

  /** Lets go of models that are not in use until those left take at most `maxBytes`. Gives what they take. */
  shrinkTo(maxBytes: number, inUse: ReadonlyMap<string, unknown>): number {
    let kept = 0;
    for (const [key, holders] of [...this.holders].reverse()) {
      if (inUse.has(key)) continue;
      const bytes = [...holders].reduce((sum, { held }) => sum + (held.get(key) ?? 0), 0);
      if (kept + bytes <= maxBytes) kept += bytes;
      else this.evict(key);
    }
    return kept;
  }

  evict(key: string): void {
    for (const holder of this.holders.get(key) ?? []) {
      this.forget(holder, key);
      holder.evict(key);
    }
  }

  forgetHolder(holder: Holder): void {
    for (const key of holder.held.keys()) this.forget(holder, key);
  }

  forget(holder: Holder, key: string): void {
    this.total -= holder.held.get(key) ?? 0;
    holder.held.delete(key);
    const holders = this.holders.get(key);
    holders?.delete(holder);
    if (holders?.size === 0) this.holders.delete(key);
  }
}
