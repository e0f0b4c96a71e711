import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { messageOf } from '../../../src/base/errors.js';
import { columns } from './cluster.js';

const PAUSE_MS = 100;

/** Clients that repeat a statement until `stop`, or the end of the test. A wrong answer counts as a failure. */
export class Load {
  readonly failures: string[] = [];
  private inARow = 0;
  private stopped = false;
  private readonly clients: Promise<void>[];

  constructor(statement: string, expected: number[][], clients: number) {
    this.clients = Array.from({ length: clients }, () => this.repeat(statement, expected));
    onTestFinished(() => this.stop());
  }

  /** Waits until so many further calls have succeeded with no failure between them. */
  async steady(calls: number) {
    this.inARow = 0;
    await expect
      .poll(() => this.inARow >= calls || `${this.inARow} in a row, after: ${this.failures.at(-1)}`, {
        timeout: 120_000,
      })
      .toBe(true);
  }

  async stop() {
    this.stopped = true;
    await Promise.all(this.clients);
  }

  private async repeat(statement: string, expected: number[][]) {
    while (!this.stopped) {
      try {
        expect(await columns(statement), 'wrong answer').toEqual(expected);
        this.inARow++;
      } catch (error) {
        this.failures.push(messageOf(error));
        this.inARow = 0;
      }
      await sleep(PAUSE_MS);
    }
  }
}
