/// <reference lib="es2024.arraybuffer" />
import { MEGABYTE } from './limits.js';
import { inTurns } from './turns.js';

/** Below this size an ordinary buffer is quicker, and too small to matter. */
export const WORTH_PAGES_BYTES = 2 ** 18;

const ALIGNMENT = 8;
/** V8 clears what it gives back, which takes a millisecond for this much. */
const FREED_PER_STEP = 2 * MEGABYTE;

/**
 * Memory that goes back to the system when it is freed. An ordinary buffer waits for the garbage collector, and
 * then often stays with the C allocator. Views of freed pages are empty.
 */
export class Pages {
  private readonly buffer: ArrayBuffer;
  private taken = 0;

  /** Has room for `bytes` in as many as `pieces` calls of `take`. */
  constructor(bytes: number, pieces = 1) {
    const size = bytes + pieces * ALIGNMENT;
    this.buffer = new ArrayBuffer(size, { maxByteLength: size });
  }

  /** Gives none where ordinary buffers do better. */
  static ifWorthIt(bytes: number, pieces?: number): Pages | undefined {
    return bytes >= WORTH_PAGES_BYTES ? new Pages(bytes, pieces) : undefined;
  }

  /** Zeros, aligned for any typed array. */
  take(bytes: number): Buffer<ArrayBuffer> {
    const piece = Buffer.from(this.buffer, this.taken, bytes);
    this.taken += Math.ceil(bytes / ALIGNMENT) * ALIGNMENT;
    return piece;
  }

  free(): Promise<void> {
    return inTurns(shrinking(this.buffer));
  }
}

function* shrinking(buffer: ArrayBuffer): Generator<void, void> {
  while (buffer.byteLength > 0) {
    buffer.resize(Math.max(0, buffer.byteLength - FREED_PER_STEP));
    yield;
  }
}

export interface ArrayClass<View> {
  readonly BYTES_PER_ELEMENT: number;
  new (length: number): View;
  new (buffer: ArrayBuffer, offset: number, length: number): View;
}

/** A typed array of zeros, in the pages if there are any. */
export function arrayIn<View>(pages: Pages | undefined, Class: ArrayClass<View>, length: number): View {
  if (!pages) return new Class(length);
  const { buffer, byteOffset } = pages.take(length * Class.BYTES_PER_ELEMENT);
  return new Class(buffer, byteOffset, length);
}
