import { AinodeError } from '../base/errors.js';
import { Random } from '../numeric/random.js';
import type { SeriesChunk, TrainingData } from '../series/source.js';
import { countWindows, type Plan, type Role, ROLES } from './plan.js';
import { intervalsOf } from './survey.js';

const BLOCK_WINDOWS = 8192;

/** Values without a gap. A window starts at each of the first `windows`. They are valid until the next block. */
export interface Block {
  values: Float64Array;
  windows: number;
  role: Role;
  /** The standard deviation of the whole series. */
  deviation: number;
}

/** Cuts a series at its gaps and into pieces of bounded size, which overlap so that each window is in one. */
async function* stretchesOf(
  chunks: AsyncIterable<SeriesChunk>,
  length: number,
  longestInterval: number,
): AsyncGenerator<Float64Array> {
  const buffer = new Float64Array(BLOCK_WINDOWS + length - 1);
  let filled = 0;
  let previous: bigint | undefined;
  for await (const chunk of chunks) {
    const intervals = intervalsOf(chunk, previous);
    for (let row = 0; row < intervals.length; row++) {
      const present = Number.isFinite(chunk.values[row]);
      if (!present || intervals[row] > longestInterval) {
        if (filled >= length) yield buffer.subarray(0, filled);
        filled = 0;
      }
      if (present) buffer[filled++] = chunk.values[row];
      if (filled === buffer.length) {
        yield buffer;
        buffer.copyWithin(0, BLOCK_WINDOWS);
        filled = length - 1;
      }
    }
    previous = chunk.times.at(-1) ?? previous;
  }
  if (filled >= length) yield buffer.subarray(0, filled);
}

/** Reads the series again and gives the planned windows. Rows that have arrived since are left out. */
export async function* blocksOf(data: TrainingData, plan: Plan): AsyncGenerator<Block> {
  const length = plan.inputLength + plan.targetLength;
  for (const { name, counts, deviation, longestInterval } of plan.series) {
    const left = { ...counts };
    for await (let stretch of stretchesOf(data.read(name), length, longestInterval)) {
      for (const role of ROLES) {
        const windows = Math.min(left[role], stretch.length - length + 1);
        if (windows === 0) continue;
        yield { values: stretch.subarray(0, windows + length - 1), windows, role, deviation };
        stretch = stretch.subarray(windows);
        left[role] -= windows;
      }
      if (left.heldOut === 0) break;
    }
    if (left.heldOut === counts.heldOut) {
      throw new AinodeError(
        'invalid_input',
        `Rows of ${name} were deleted during the training. Train again.`,
      );
    }
  }
}

export interface Window {
  input: Float64Array;
  target: Float64Array;
  deviation: number;
}

/** Picks `wanted` of the windows of some roles evenly at random as they pass, the same ones every time. */
export class WindowSampler {
  private readonly random = new Random(1);
  private left: number;

  constructor(
    private readonly plan: Plan,
    private readonly roles: Role[],
    private wanted: number,
  ) {
    this.left = countWindows(plan, ...roles);
  }

  *pick({ values, windows, role, deviation }: Block): Generator<Window> {
    if (!this.roles.includes(role)) return;
    const { inputLength, targetLength } = this.plan;
    for (let start = 0; start < windows; start++) {
      if (this.random.uniform() * this.left-- >= this.wanted) continue;
      this.wanted--;
      const window = values.slice(start, start + inputLength + targetLength);
      yield { input: window.subarray(0, inputLength), target: window.subarray(inputLength), deviation };
    }
  }
}
