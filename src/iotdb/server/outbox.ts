import type { Socket } from 'node:net';
import { MEGABYTE } from '../../base/limits.js';
import { nextTurn } from '../../base/turns.js';

/** TLS copies all that it is given in one go, so a large reply is written this much at a time. */
const BYTES_PER_WRITE = MEGABYTE;

/** Writes one connection's replies, each whole and in their order. */
export class Outbox {
  private last?: Promise<void>;

  constructor(private readonly socket: Socket) {}

  /** `onGone` hears when the pieces are no longer needed, whether they were sent or the connection has closed. */
  send(pieces: Buffer[], onGone: () => void): void {
    const { socket } = this;
    if (!this.last && pieces.length === 1) {
      if (socket.writable) socket.write(pieces[0], onGone);
      else onGone();
      return;
    }
    const sent = (this.last ?? Promise.resolve()).then(() => this.writeInTurns(pieces));
    this.last = sent;
    void sent.then(() => {
      if (this.last === sent) this.last = undefined;
      onGone();
    });
  }

  private async writeInTurns(pieces: Buffer[]): Promise<void> {
    const { socket } = this;
    for (const batch of batchesOf(pieces)) {
      if (!socket.writable) return;
      await new Promise((resolve) => {
        socket.cork();
        batch.forEach((piece, index) =>
          socket.write(piece, index === batch.length - 1 ? resolve : undefined),
        );
        socket.uncork();
      });
      await nextTurn();
    }
  }
}

function* batchesOf(pieces: Buffer[]): Generator<Buffer[]> {
  let batch: Buffer[] = [];
  let room = BYTES_PER_WRITE;
  for (const piece of pieces) {
    for (let start = 0; start < piece.length;) {
      const slice = piece.subarray(start, start + room);
      batch.push(slice);
      start += slice.length;
      room -= slice.length;
      if (room > 0) continue;
      yield batch;
      batch = [];
      room = BYTES_PER_WRITE;
    }
  }
  if (batch.length > 0) yield batch;
}
