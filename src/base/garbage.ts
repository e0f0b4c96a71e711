import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { MEGABYTE } from './limits.js';

// V8 collects as memory is asked for, and so not after a burst.

const QUIET_MS = 2000;
/** Less is not worth a collection, which may also cost optimised code. */
const MUCH_GARBAGE_BYTES = 16 * MEGABYTE;

let collect: (() => void) | undefined;
let timer: NodeJS.Timeout | undefined;
let leastBytes = Infinity;

function heldBytes(): number {
  const { used_heap_size: heap, external_memory: arrays } = getHeapStatistics();
  return heap + arrays;
}

/** Collects this thread's garbage, if much may have come since the last time. */
export function collectIfGrown(): void {
  const held = heldBytes();
  leastBytes = Math.min(leastBytes, held);
  if (held < (collect ? leastBytes : 0) + MUCH_GARBAGE_BYTES) return;
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc') as () => void;
  }
  // Arrays are freed in the background, and counted off only by the next collection.
  collect();
  collect();
  leastBytes = heldBytes();
}

/** Does so once this has not been called for a while. */
export function collectWhenQuiet(): void {
  timer = timer?.refresh() ?? setTimeout(collectIfGrown, QUIET_MS).unref();
}
