import { AinodeError } from '../../base/errors.js';

const HEADER_BYTES = 4;

/** Cuts a byte stream into frames, copying each chunk as it arrives so that a large frame causes no pause. */
export class FrameReader {
  private readonly header = Buffer.alloc(HEADER_BYTES);
  private target: Buffer = this.header;
  private filled = 0;
  /** What has come of the frame whose length was refused. */
  refusedStart?: Buffer;

  constructor(
    private readonly maxBytes: number,
    private readonly onFrame: (frame: Buffer) => void,
  ) {}

  get midFrame(): boolean {
    return this.filled > 0 || this.target !== this.header;
  }

  push(chunk: Buffer): void {
    for (let position = 0; position < chunk.length;) {
      const copied = chunk.copy(this.target, this.filled, position);
      position += copied;
      this.filled += copied;
      if (this.filled < this.target.length) return;
      const whole = this.target;
      [this.target, this.filled] = [this.header, 0];
      if (whole !== this.header) {
        this.onFrame(whole);
        continue;
      }
      const length = this.frameLength(chunk.subarray(position));
      // Most frames come in one chunk, and need no copy.
      if (position + length <= chunk.length) this.onFrame(chunk.subarray(position, (position += length)));
      else this.target = Buffer.allocUnsafe(length);
    }
  }

  private frameLength(start: Buffer): number {
    const length = this.header.readInt32BE();
    if (length <= 0) {
      throw new AinodeError(
        'invalid_input',
        `A frame has the length ${length}. The peer must use framed Thrift.`,
      );
    }
    if (length > this.maxBytes) {
      this.refusedStart = start;
      throw new AinodeError(
        'limit_exceeded',
        `A message has ${length} bytes, and the limit is ${this.maxBytes}. Select less, or raise ain_max_frame_mb.`,
      );
    }
    return length;
  }
}
