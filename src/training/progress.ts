import { setImmediate as nextTurn } from 'node:timers/promises';
import { AinodeError } from '../base/errors.js';
import type { TrainingProgress } from './report.js';

/** Each phase's stage, and where in the whole it starts and ends. */
const PHASES = {
  survey: ['reading', 0, 0.2],
  accumulate: ['reading', 0.2, 0.7],
  fit: ['fitting', 0.7, 0.85],
  evaluate: ['evaluating', 0.85, 0.97],
  write: ['writing', 0.97, 1],
} as const;

const QUIET_MS = 20;

/** Reports the progress of one training, and lets it be cancelled. */
export class Progress {
  private fraction = 0;
  private phase?: keyof typeof PHASES;
  private lastTurn = 0;

  constructor(
    private readonly onProgress?: (progress: TrainingProgress) => void,
    private readonly signal?: AbortSignal,
  ) {}

  /** Call it often: it reports and yields to the event loop only now and then. Throws once cancelled. */
  async reached(phase: keyof typeof PHASES, done: number): Promise<void> {
    if (phase !== this.phase || performance.now() - this.lastTurn > QUIET_MS) {
      const [stage, start, end] = PHASES[phase];
      this.phase = phase;
      this.fraction = Math.max(this.fraction, start + (end - start) * Math.min(1, done));
      this.onProgress?.({ stage, fraction: this.fraction });
      await nextTurn();
      this.lastTurn = performance.now();
    }
    if (this.signal?.aborted) throw new AinodeError('cancelled', 'The training was cancelled.');
  }

  finish(): void {
    this.onProgress?.({ stage: 'writing', fraction: 1 });
  }
}
