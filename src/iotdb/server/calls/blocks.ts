import { inTurns } from '../../../base/turns.js';
import type { InferenceRequest } from '../../../engine/plan.js';
import { viewOfRows } from '../../../engine/split.js';
import type { Frame } from '../../../series/frame.js';
import { bytesOfRows, type PendingFrame } from '../../../series/pending-frame.js';
import { pendingTsBlock } from '../../wire/tsblock/decode.js';
import { blockOverhead, encoding } from '../../wire/tsblock/encode.js';
import type { CallContext } from '../services.js';

/** IoTDB joins the blocks anyway, so past about this count several windows share one. */
const MAX_BLOCKS = 20_000;

/** A call's input, which is decoded once the call is admitted. */
export const inputOf = ({ limits, call }: CallContext, block: Buffer): PendingFrame =>
  pendingTsBlock(block, limits, () => call.freeMessage());

function* encodingWindows(
  { call }: CallContext,
  frame: Frame,
  windows: number,
  allWindows: number,
): Generator<void, Buffer[]> {
  const { times, columns } = frame;
  const windowsPerBlock = Math.ceil(allWindows / MAX_BLOCKS);
  const count = Math.ceil(windows / windowsPerBlock);
  const pages = columns.some(({ type }) => type === 'TEXT')
    ? undefined
    : call.pagesForReply(bytesOfRows(times.length, columns) + count * blockOverhead(columns.length), count);
  if (count === 1) return [yield* encoding(frame, pages)];
  const rowsPerBlock = (times.length / windows) * windowsPerBlock;
  const blocks: Buffer[] = [];
  for (let row = 0; row < times.length; row += rowsPerBlock) {
    blocks.push(yield* encoding(viewOfRows(frame, row, row + rowsPerBlock), pages));
    yield;
  }
  return blocks;
}

/** Runs a request, and gives its result as blocks. `show` gets each part of it first, and may change or refuse it. */
export async function inferBlocks(
  context: CallContext,
  request: InferenceRequest<PendingFrame>,
  show = (frame: Frame): Frame => frame,
): Promise<Buffer[]> {
  const { engine, call, signal } = context;
  const parts = await engine.inferInParts(
    { ...request, claim: call.claim },
    ({ frame, windows }, allWindows) =>
      inTurns(encodingWindows(context, show(frame), windows, allWindows), signal),
    signal,
  );
  return parts.length === 1 ? parts[0] : parts.flat();
}
