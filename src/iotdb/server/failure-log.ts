import type { Log } from '../../base/log.js';

const PERIOD_MS = 60_000;
const LINES_PER_KIND = 5;
const LINES_PER_PERIOD = 60;
const KINDS_IN_SUMMARY = 5;

/** Logs the first failures of each kind in a minute, and then how many more there were. */
export class FailureLog {
  /** The lines written and those left out, by kind. */
  private readonly kinds = new Map<string, { written: number; leftOut: number }>();
  private written = 0;
  private leftOut = 0;
  private timer?: NodeJS.Timeout;

  constructor(private readonly log: Log) {}

  /** `kind` is shown in the summary, as in `"arima": invalid_input`. */
  add(kind: string, fields: object, message: string, level: 'warn' | 'error' = 'warn'): void {
    this.timer ??= setTimeout(() => this.endPeriod(), PERIOD_MS).unref();
    const counts = this.kinds.get(kind) ?? { written: 0, leftOut: 0 };
    if (counts.written < LINES_PER_KIND && this.written < LINES_PER_PERIOD) {
      this.kinds.set(kind, counts);
      counts.written++;
      this.written++;
      this.log[level](fields, message);
    } else {
      counts.leftOut++;
      this.leftOut++;
      this.log.debug(fields, message);
    }
  }

  endPeriod(): void {
    const most = [...this.kinds]
      .filter(([, { leftOut }]) => leftOut > 0)
      .sort(([, a], [, b]) => b.leftOut - a.leftOut)
      .slice(0, KINDS_IN_SUMMARY)
      .map(([kind, { leftOut }]) => `${leftOut} of ${kind}`);
    if (this.leftOut > 0) {
      const among = most.length > 0 ? `, among them ${most.join(', ')}` : '';
      this.log.warn(`${this.leftOut} more failures were not logged${among}. ain_log_level=debug logs all.`);
    }
    this.kinds.clear();
    this.written = this.leftOut = 0;
    this.timer = void clearTimeout(this.timer);
  }
}
