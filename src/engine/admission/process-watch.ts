import { readFileSync } from 'node:fs';
import { AinodeError } from '../../base/errors.js';
import { MEGABYTE } from '../../base/limits.js';

export interface Watched {
  pid: number;
  /** What was set aside for its work. Absent while it is idle. */
  claimedBytes(): number | undefined;
  /** Ends the process, and fails its work with the error. */
  stop(error: AinodeError): void;
}

export interface WatchOptions {
  /** `ain_memory_limit_mb`, in bytes. */
  limit: number;
  /** Hears what the processes take beyond their claims. */
  onUnclaimed(bytes: number): void;
  residentBytes?(pid: number): number;
}

const POLL_MS = 25;
/** Estimates are rough, so only this far past the limit is work stopped. */
const TOLERANCE = 1.15;

/** Gives 0 where the system does not tell, which leaves only the estimates. */
function readResident(pid: number): number {
  if (pid === process.pid) return process.memoryUsage.rss();
  try {
    return 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? 0);
  } catch {
    return 0;
  }
}

/** Measures the node's helper processes while they work, and stops the one that would take the node past its limit. */
export class ProcessWatch {
  private readonly watched = new Set<Watched>();
  private timer?: NodeJS.Timeout;

  constructor(private readonly options: WatchOptions) {}

  /** Gives what ends the watch of it. */
  add(helper: Watched): () => void {
    this.watched.add(helper);
    this.wake();
    return () => void this.watched.delete(helper);
  }

  /** To be called when an idle process gets work. */
  wake(): void {
    this.timer ??= setInterval(() => this.check(), POLL_MS).unref();
  }

  /** Of all the node's processes. */
  get residentBytes(): number {
    const { residentBytes = readResident } = this.options;
    return [...this.watched].reduce((sum, { pid }) => sum + residentBytes(pid), residentBytes(process.pid));
  }

  check(): void {
    const { limit, onUnclaimed, residentBytes = readResident } = this.options;
    let total = residentBytes(process.pid);
    let unclaimed = 0;
    let working = false;
    let worst: { helper: Watched; resident: number; excess: number } | undefined;
    for (const helper of this.watched) {
      const resident = residentBytes(helper.pid);
      const claimed = helper.claimedBytes();
      const excess = Math.max(0, resident - (claimed ?? resident));
      total += resident;
      unclaimed += excess;
      working ||= claimed !== undefined;
      if (excess > (worst?.excess ?? 0)) worst = { helper, resident, excess };
    }
    if (!working) this.timer = void clearInterval(this.timer);
    onUnclaimed(unclaimed);
    if (!worst || total <= limit * TOLERANCE) return;
    this.watched.delete(worst.helper);
    worst.helper.stop(
      new AinodeError(
        'limit_exceeded',
        `The work was stopped at ${Math.round(worst.resident / MEGABYTE)} MB of memory, since the node has no more ` +
          `for it. Use less data or a smaller model, or raise ain_memory_limit_mb from ${limit / MEGABYTE}.`,
      ),
    );
  }
}
