import { AinodeError } from '../../base/errors.js';

const HEADER_BYTES = 4;
/** Enough of a message to answer it by name and number. */
const START_BYTES = 256;
const HTTP_START = /^(GET |HEAD|POST|PUT |DELE|OPTI|PATC|CONN|TRAC|PRI )/;
/** A message of the binary or the compact protocol begins with one of these, or with the 0 of an old header. */
const THRIFT_STARTS = [0x80, 0x82, 0];

/** What the server does beyond reading frames. */
export interface Intake {
  /** Gives the buffer for a frame that does not come in one chunk, or none to wait for `resume`. May throw. */
  allocate(length: number): Buffer | undefined;
  /** Gets the start of a frame that is over a limit. The rest of it is skipped. */
  onSkipped(start: Buffer, error: AinodeError): void;
}

/** Why these first bytes are no framed Thrift, if they are not. Their "length" would only mislead. */
function foreignTalk(header: Buffer, start: Buffer): string | undefined {
  if (HTTP_START.test(header.toString('latin1')))
    return 'It speaks HTTP, but this port speaks Thrift. Health checks and metrics are on ain_metrics_port.';
  if (header[0] === 0x16 && header[1] === 3 && start[1] === 1 && start[0] !== THRIFT_STARTS[0])
    return 'It speaks TLS, but this port does not. Set ain_internal_ssl_enabled as the cluster has it.';
  const length = header.readInt32BE();
  if (length <= 0 || (start.length > 0 && !THRIFT_STARTS.includes(start[0])))
    return 'Its message is no framed Thrift. Only IoTDB should call this port.';
  return undefined;
}

/** Cuts a byte stream into frames, copying each chunk as it arrives so that a large frame causes no pause. */
export class FrameReader {
  private readonly header = Buffer.alloc(HEADER_BYTES);
  private target: Buffer = this.header;
  private filled = 0;
  /** What has come while the frame has no buffer yet. */
  private held?: Buffer[];
  /** Set while `target` collects the start of a frame that is refused. */
  private refusal?: AinodeError;
  private toSkip = 0;

  constructor(
    private readonly maxBytes: number,
    private readonly onFrame: (frame: Buffer) => void,
    private readonly intake?: Intake,
  ) {}

  get midFrame(): boolean {
    return this.filled > 0 || this.target !== this.header || this.toSkip > 0 || this.waiting;
  }

  get waiting(): boolean {
    return this.held !== undefined;
  }

  resume(target: Buffer): void {
    const held = this.held ?? [];
    this.held = undefined;
    this.target = target;
    for (const chunk of held) this.push(chunk);
  }

  push(chunk: Buffer): void {
    let position = 0;
    while (position < chunk.length && !this.held) {
      if (this.toSkip > 0 && !this.refusal) {
        const skipped = Math.min(this.toSkip, chunk.length - position);
        position += skipped;
        this.toSkip -= skipped;
        continue;
      }
      const copied = chunk.copy(this.target, this.filled, position);
      position += copied;
      this.filled += copied;
      if (this.filled < this.target.length) return;
      const whole = this.target;
      this.target = this.header;
      this.filled = 0;
      if (whole !== this.header) {
        this.hand(whole);
        continue;
      }
      const length = this.header.readInt32BE();
      // Most frames come in one chunk, and need no copy.
      if (length > 0 && length <= this.maxBytes && position + length <= chunk.length)
        this.onFrame(chunk.subarray(position, (position += length)));
      else this.begin(length, chunk.subarray(position));
    }
    if (position < chunk.length) this.held?.push(chunk.subarray(position));
  }

  private hand(frame: Buffer): void {
    const { refusal } = this;
    this.refusal = undefined;
    if (refusal) this.intake?.onSkipped(frame, refusal);
    else this.onFrame(frame);
  }

  private begin(length: number, start: Buffer): void {
    const foreign = (this.intake || length <= 0) && foreignTalk(this.header, start);
    if (foreign) throw new AinodeError('invalid_input', foreign);
    try {
      if (length > this.maxBytes) {
        throw new AinodeError(
          'limit_exceeded',
          `A message has ${length} bytes, and the limit is ${this.maxBytes}. Select less, or raise ain_max_frame_mb.`,
        );
      }
      const target = this.intake ? this.intake.allocate(length) : Buffer.allocUnsafe(length);
      if (target) this.target = target;
      else this.held = [];
    } catch (error) {
      if (!this.intake || !(error instanceof AinodeError)) throw error;
      this.refusal = error;
      this.target = Buffer.allocUnsafe(Math.min(length, START_BYTES));
      this.toSkip = length - this.target.length;
    }
  }
}
