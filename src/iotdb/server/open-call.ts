import type { AinodeError } from '../../base/errors.js';
import { collectWhenQuiet } from '../../base/garbage.js';
import { Pages } from '../../base/pages.js';
import { quoted } from '../../base/text.js';
import { type Admission, Claim } from '../../engine/admission/admission.js';
import type { FailureLog } from './failure-log.js';

/** One call, from the length of its message until its reply has left: who made it, and the memory that it holds. */
export class OpenCall {
  readonly claim = new Claim();
  method = '';
  model?: string;
  private message?: Pages;
  private readonly reply: Pages[] = [];

  constructor(
    /** Its address and port. */
    private readonly caller: string,
    private readonly admission: Admission,
    private readonly failures: FailureLog,
  ) {}

  allocateMessage(length: number): Buffer {
    this.message = Pages.ifWorthIt(length);
    return this.message?.take(length) ?? Buffer.allocUnsafe(length);
  }

  /** Once nothing reads the message any more. */
  freeMessage(): Promise<void> | undefined {
    return this.message?.free();
  }

  /** Pages that last until the reply has left. */
  pagesForReply(bytes: number, pieces: number): Pages | undefined {
    const pages = Pages.ifWorthIt(bytes, pieces);
    if (pages) this.reply.push(pages);
    return pages;
  }

  /** The work is over, and a reply of so many bytes is left. */
  answered(bytes: number): void {
    this.admission.keepOnly(this.claim, bytes);
  }

  async close(): Promise<void> {
    if (this.message) await this.message.free();
    for (const pages of this.reply) await pages.free();
    if (this.message || this.reply.length > 0) collectWhenQuiet();
    this.admission.release(this.claim);
  }

  logFailure({ code, message, cause }: AinodeError): void {
    const { method, model, caller } = this;
    const subject = model === undefined ? quoted(method) : `${method} of model ${quoted(model)}`;
    const stack = code === 'internal' && cause instanceof Error ? cause.stack : undefined;
    this.failures.add(
      `${subject} (${code})`,
      { method, model, caller, code, stack },
      `A call from ${caller} failed: ${subject}. ${message}`,
      code === 'internal' ? 'error' : 'warn',
    );
  }
}
