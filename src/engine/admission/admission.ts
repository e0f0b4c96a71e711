import { AinodeError } from '../../base/errors.js';
import { MEGABYTE } from '../../base/limits.js';

// A call claims memory twice: for its message before that is read, and for its work once the message says what
// it is. Messages get only a small share, so those that wait never keep each other from working. Small calls have
// a reserve of their own, and so never wait for large ones. There is no clock here.

/** What a call's work takes at its peak, in bytes. */
export interface Cost {
  /** The call is refused if this can never fit. */
  least: number;
  /** What is set aside for it, as far as the limit allows. */
  likely: number;
  /** Counted once for all calls that use it. */
  model?: { key: string; bytes: number };
}

export interface AdmissionOptions {
  /** `ain_memory_limit_mb`, in bytes. */
  limit: number;
  /** What the node takes with no call and no model. */
  idleBytes: number;
  /** What is kept for later calls may stay only as far as it fits in `freeBytes`. */
  makeRoom(freeBytes: number, inUse: ReadonlyMap<string, unknown>): void;
}

type Account = 'smallMessages' | 'largeMessages' | 'smallWork' | 'largeWork';

/** One call's share of the memory. Only `Admission` changes it. */
export class Claim {
  account?: Account;
  bytes = 0;
  model?: string;
}

interface Waiter {
  claim: Claim;
  bytes: number;
  model?: Cost['model'];
  /** The order of arrival. */
  ticket: number;
  start(): void;
}

/** A message of this size has arrived by the time that its length is known. Heartbeats are far smaller. */
const NEVER_PAUSED_BYTES = 2 ** 16;
const SMALL_MESSAGE_BYTES = MEGABYTE;
const SMALL_WORK_BYTES = 16 * MEGABYTE;
const LEAST_RESERVE = 16 * MEGABYTE;
/** The part of the capacity that is reserved for small calls, and the part that large messages may wait in. */
const SHARE = 1 / 16;

const megabytes = (bytes: number): number => Math.ceil(bytes / MEGABYTE);

/** Decides which calls may take memory now. The others wait in their order, or are refused if they never could. */
export class Admission {
  /** The most that one call can have, with its model. */
  readonly room: number;
  private readonly reserve: number;
  private readonly used: Record<Account, number> = {
    smallMessages: 0,
    largeMessages: 0,
    smallWork: 0,
    largeWork: 0,
  };
  private readonly models = new Map<string, { bytes: number; users: number }>();
  private modelBytes = 0;
  private unclaimed = 0;
  private tickets = 0;
  private smallMessages: Waiter[] = [];
  private largeMessages: Waiter[] = [];
  private smallWork: Waiter[] = [];
  private largeWork: Waiter[] = [];
  private backgroundWork: Waiter[] = [];

  constructor(private readonly options: AdmissionOptions) {
    const capacity = options.limit - options.idleBytes;
    this.reserve = Math.max(LEAST_RESERVE, capacity * SHARE);
    this.room = capacity - this.reserve;
  }

  get claimedBytes(): number {
    return this.largeBytes + this.used.smallMessages + this.used.smallWork;
  }

  /** Calls that have been read and wait for memory, other than those in the background. */
  get waitingCalls(): number {
    return this.smallWork.length + this.largeWork.length;
  }

  get pausedMessages(): number {
    return this.smallMessages.length + this.largeMessages.length;
  }

  /** Counts a message that has already arrived. */
  noteMessage(claim: Claim, bytes: number): void {
    this.move(claim, 'smallMessages', bytes);
  }

  /** Whether the message may be read now. If not, `start` is called when it may. Throws if it never could. */
  admitMessage(claim: Claim, bytes: number, start: () => void): boolean {
    if (bytes <= NEVER_PAUSED_BYTES) return this.move(claim, 'smallMessages', bytes);
    // It is decoded beside itself.
    if (2 * bytes > this.room) throw this.neverFits(`A message of ${megabytes(bytes)} MB`, 2 * bytes, 0);
    const waiter = { claim, bytes, ticket: this.tickets++, start };
    const queue = bytes <= SMALL_MESSAGE_BYTES ? this.smallMessages : this.largeMessages;
    if (queue.length === 0 && this.tryMessage(waiter)) return true;
    queue.push(waiter);
    return false;
  }

  /** The same for the call's work, whose claim takes the place of its message's. */
  admitWork(claim: Claim, { least, likely, model }: Cost, start: () => void, background = false): boolean {
    const modelBytes = model?.bytes ?? 0;
    if (least + modelBytes > this.room) throw this.neverFits('This call', least + modelBytes, modelBytes);
    const bytes = Math.ceil(Math.max(1, claim.bytes, Math.min(likely, this.room - modelBytes)));
    const waiter = { claim, bytes, model, ticket: this.tickets++, start };
    if (background) {
      if (this.backgroundWork.length === 0 && this.tryBackground(waiter)) return true;
      this.backgroundWork.push(waiter);
      return false;
    }
    const small = this.isSmall(waiter);
    if (small && this.trySmall(waiter)) return true;
    // No large message is read while this one waits, and none of the others could work beside it.
    const goesFirst = claim.bytes > this.reserve;
    if ((goesFirst || this.largeWork.length === 0) && this.tryLarge(waiter)) {
      this.serve();
      return true;
    }
    if (small) this.smallWork.push(waiter);
    else if (goesFirst) this.largeWork.unshift(waiter);
    else this.largeWork.push(waiter);
    return false;
  }

  /** Takes the claim out of the queue that it waits in. It keeps what it has. */
  withdraw(claim: Claim): void {
    const others = (queue: Waiter[]): Waiter[] => queue.filter((waiter) => waiter.claim !== claim);
    this.smallMessages = others(this.smallMessages);
    this.largeMessages = others(this.largeMessages);
    this.smallWork = others(this.smallWork);
    this.largeWork = others(this.largeWork);
    this.backgroundWork = others(this.backgroundWork);
    this.serve();
  }

  /** The work is over, and at most `bytes` are left of it, such as a reply that is still being sent. */
  keepOnly(claim: Claim, bytes: number): void {
    if (claim.account) this.move(claim, claim.account, Math.min(claim.bytes, bytes));
    const model = claim.model === undefined ? undefined : this.models.get(claim.model);
    if (model && --model.users === 0) {
      this.models.delete(claim.model!);
      this.modelBytes -= model.bytes;
    }
    claim.model = undefined;
    this.serve();
  }

  release(claim: Claim): void {
    this.keepOnly(claim, 0);
  }

  /** What the node's processes were measured to take beyond their claims, as a training does. */
  setUnclaimed(bytes: number): void {
    if (bytes === this.unclaimed) return;
    this.unclaimed = bytes;
    this.makeRoom();
    this.serve();
  }

  private get largeBytes(): number {
    return this.used.largeMessages + this.used.largeWork + this.modelBytes + this.unclaimed;
  }

  private isSmall({ bytes }: Waiter): boolean {
    return bytes <= Math.min(SMALL_WORK_BYTES, this.reserve / 4);
  }

  private newModelBytes({ model }: Waiter): number {
    return model && !this.models.has(model.key) ? model.bytes : 0;
  }

  private serve(): void {
    if (this.waitingCalls + this.pausedMessages + this.backgroundWork.length === 0) return;
    const started: Waiter[] = [];
    const fromFront = (queue: Waiter[], tryOne: (waiter: Waiter) => boolean): void => {
      while (queue.length > 0 && tryOne(queue[0])) started.push(...queue.splice(0, 1));
    };
    fromFront(this.largeWork, (waiter) => this.tryLarge(waiter));
    this.smallWork = this.smallWork.filter((waiter) => {
      const older = (this.largeWork[0]?.ticket ?? Infinity) > waiter.ticket;
      const admitted = this.trySmall(waiter) || (older && this.tryLarge(waiter));
      if (admitted) started.push(waiter);
      return !admitted;
    });
    fromFront(this.smallMessages, (waiter) => this.tryMessage(waiter));
    fromFront(this.largeMessages, (waiter) => this.tryMessage(waiter));
    fromFront(this.backgroundWork, (waiter) => this.tryBackground(waiter));
    // Last, since each may call back in.
    for (const { start } of started) start();
  }

  private tryMessage({ claim, bytes, ticket }: Waiter): boolean {
    const { smallMessages, largeMessages } = this.used;
    if (bytes <= SMALL_MESSAGE_BYTES)
      return smallMessages + bytes <= this.reserve / 2 && this.move(claim, 'smallMessages', bytes);
    const withinShare = largeMessages + bytes <= this.reserve;
    const alone = largeMessages === 0 && (this.largeWork[0]?.ticket ?? Infinity) > ticket;
    if (!(withinShare || alone) || this.largeBytes + bytes > this.room) return false;
    this.move(claim, 'largeMessages', bytes);
    this.makeRoom();
    return true;
  }

  /** Each leaves as much as it takes, so that there is always room for a smaller one. */
  private trySmall(waiter: Waiter): boolean {
    const modelBytes = this.newModelBytes(waiter);
    if (this.used.smallWork + 2 * waiter.bytes > this.reserve) return false;
    if (modelBytes > 0 && this.largeBytes + modelBytes > this.room) return false;
    return this.begin(waiter, 'smallWork');
  }

  private tryLarge(waiter: Waiter): boolean {
    const { claim, bytes } = waiter;
    const ownMessage = claim.account === 'largeMessages' ? claim.bytes : 0;
    // Messages that wait are not in its way, up to their share: they would never get out of it.
    const ignored =
      this.used.largeWork === 0 ? Math.min(this.reserve, this.used.largeMessages - ownMessage) : 0;
    const others = this.largeBytes - ownMessage - ignored;
    return others + bytes + this.newModelBytes(waiter) <= this.room && this.begin(waiter, 'largeWork');
  }

  private tryBackground(waiter: Waiter): boolean {
    return this.waitingCalls + this.pausedMessages === 0 && this.tryLarge(waiter);
  }

  private begin(waiter: Waiter, account: Account): true {
    const { claim, bytes, model } = waiter;
    const modelBytes = this.newModelBytes(waiter);
    this.move(claim, account, bytes);
    if (model) {
      const entry = this.models.get(model.key) ?? { bytes: model.bytes, users: 0 };
      this.models.set(model.key, entry);
      this.modelBytes += modelBytes;
      entry.users++;
      claim.model = model.key;
    }
    if (account === 'largeWork' || modelBytes > 0) this.makeRoom();
    return true;
  }

  private move(claim: Claim, account: Account, bytes: number): true {
    if (claim.account) this.used[claim.account] -= claim.bytes;
    this.used[account] += bytes;
    claim.account = account;
    claim.bytes = bytes;
    return true;
  }

  private makeRoom(): void {
    this.options.makeRoom(Math.max(0, this.room - this.largeBytes) + this.reserve / 2, this.models);
  }

  private neverFits(what: string, bytes: number, modelBytes: number): AinodeError {
    const { limit } = this.options;
    const enough = megabytes(limit + (bytes - this.room) / (1 - SHARE)) + 1;
    const forModel = modelBytes > 0 ? `, ${megabytes(modelBytes)} MB of it for the model,` : ',';
    return new AinodeError(
      'limit_exceeded',
      `${what} needs about ${megabytes(bytes)} MB of memory${forModel} and the node has ` +
        `${Math.floor(this.room / MEGABYTE)} MB for one call. ${modelBytes > this.room ? 'Raise' : 'Select less, or raise'} ` +
        `ain_memory_limit_mb from ${megabytes(limit)} to at least ${enough}.`,
    );
  }
}
