import { pipeline, type Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import { AinodeError, messageOf, systemCodeOf } from '../../base/errors.js';
import { redactUrls } from '../../base/redact.js';
import { factsOf, isCompressed, matchesChecksum, type FileFacts } from './file-facts.js';
import type { HeaderMap, HttpClient, Reply } from './http-client.js';
import { plainUrl, type RemoteFolder } from './remote-folder.js';
import { describeProgress, type FetchOptions, requireWithinLimit, type SourceOptions } from './source.js';
import type { PartialFile } from './whole-file.js';

/** Failures in a row without progress. */
const MAX_FAILURES = 6;
/** A host that has never answered is given up after this, so that a closed network is told quickly. */
const UNREACHED_PATIENCE_MS = 1500;
const FIRST_DELAY_MS = 250;
const MAX_DELAY_MS = 60_000;
const PROGRESS_INTERVAL_MS = 5000;
const TRANSIENT_STATUSES = [408, 425, 429, 500, 502, 503, 504];

/** The file is complete, or the server has answered that it will not send it. */
export type Outcome = { facts: FileFacts } | { refusal: Reply };

class Setback extends Error {
  constructor(
    message: string,
    readonly askedDelayMs = 0,
  ) {
    super(message);
  }
}

function askedDelayMs({ 'retry-after': retryAfter = '', ratelimit = '' }: HeaderMap): number {
  const seconds = /^\d+$/.exec(retryAfter)?.[0] ?? /\br=0\s*;\s*t=(\d+)/.exec(ratelimit)?.[1];
  return seconds ? 1000 * Number(seconds) : Date.parse(retryAfter) - Date.now() || 0;
}

/** A refused connection to a name with several addresses has a code but no message. */
const reasonOf = (error: unknown): string =>
  redactUrls(messageOf(error) || (systemCodeOf(error) ?? 'failed'));

/** One file's way from a server into a partial file, over as many connections as it takes. */
export class Download {
  private facts: FileFacts = {};
  private damagedBefore = false;
  /** Whether the file begins with bytes of an earlier download, which may be those of another version. */
  private inherited: boolean;
  private reportedAt = performance.now();

  constructor(
    private readonly client: HttpClient,
    private readonly folder: RemoteFolder,
    private readonly name: string,
    private readonly file: PartialFile,
    private readonly options: SourceOptions & FetchOptions,
  ) {
    this.inherited = file.size > 0;
  }

  private get subject(): string {
    return `${this.name} from ${plainUrl(this.folder.base)}`;
  }

  async run(): Promise<Outcome> {
    const { log, signal } = this.options;
    const startedAt = performance.now();
    let furthest = this.file.size;
    for (let failures = 1; ; failures++) {
      try {
        return await this.attempt();
      } catch (error) {
        if (error instanceof AinodeError || signal?.aborted) throw error;
        if (this.file.size > furthest) [furthest, failures] = [this.file.size, 1];
        const asked = error instanceof Setback ? error.askedDelayMs : 0;
        const delay = Math.min(Math.max(asked, FIRST_DELAY_MS * 2 ** (failures - 1)), MAX_DELAY_MS);
        // A mirror may be slow only the first time, while it fetches the file itself.
        const slowOnce = failures === 1 && systemCodeOf(error) === 'UND_ERR_HEADERS_TIMEOUT';
        const connected = this.client.reached || slowOnce;
        const patient = connected || performance.now() + delay - startedAt < UNREACHED_PATIENCE_MS;
        if (failures >= MAX_FAILURES || !patient) throw this.failure(error);
        log[connected ? 'warn' : 'debug'](
          `Downloading ${this.subject}: ${reasonOf(error)}. Retrying in ${delay} ms.`,
        );
        await sleep(delay, undefined, { signal });
      }
    }
  }

  private failure(error: unknown): AinodeError {
    const remedy = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(systemCodeOf(error) ?? '')
      ? 'If a private authority signed its certificate, name that in NODE_EXTRA_CA_CERTS.'
      : this.client.reached
        ? 'Try again later.'
        : `Check the network and HTTPS_PROXY, or copy the files to the AINode's machine.`;
    return new AinodeError('unavailable', `Cannot download ${this.subject}: ${reasonOf(error)}. ${remedy}`);
  }

  private async attempt(): Promise<Outcome> {
    const reply = await this.client.get(this.folder, this.name, this.file.size);
    const { status, headers, body } = reply;
    try {
      if (TRANSIENT_STATUSES.includes(status)) throw new Setback(`HTTP ${status}`, askedDelayMs(headers));
      if (status === 416 && this.file.size > 0) throw await this.startOver('the server cannot resume');
      if (status !== 200 && status !== 206) return { refusal: reply };
      await this.continueWith(reply);
      await this.receive(isCompressed(headers) ? pipeline(body, createGunzip(), () => {}) : body);
      await this.verify();
      return { facts: this.facts };
    } finally {
      body.destroy();
    }
  }

  private async startOver(reason: string): Promise<Setback> {
    await this.clear();
    return new Setback(reason);
  }

  private async clear(): Promise<void> {
    this.inherited = false;
    await this.file.clear();
  }

  /** Keeps the bytes so far only if the reply continues the same file at the same place. */
  private async continueWith(reply: Reply): Promise<void> {
    const facts = this.pinned(factsOf(reply));
    if (reply.status === 200) await this.clear();
    else {
      const firstByte = Number(/^bytes (\d+)-/.exec(reply.headers['content-range'] ?? '')?.[1]);
      // Only a checksum can show, at the end, that inherited bytes belong to this file.
      const sameFile = this.inherited
        ? facts.checksum !== undefined
        : facts.version === this.facts.version && facts.size === (this.facts.size ?? facts.size);
      const resumed = this.file.size > 0;
      if (firstByte !== this.file.size || (resumed && (!sameFile || isCompressed(reply.headers)))) {
        throw await this.startOver('the file changed on the server');
      }
    }
    this.facts = facts;
    requireWithinLimit(facts.size ?? 0, this.name, this.options.maxFileBytes);
  }

  private pinned(facts: FileFacts): FileFacts {
    const { sha256 } = this.options;
    if (!sha256) return facts;
    if (facts.checksum?.length === sha256.length && facts.checksum !== sha256) throw this.notPinned();
    return { ...facts, checksum: sha256 };
  }

  private notPinned(): AinodeError {
    return new AinodeError(
      'invalid_model',
      `${this.subject} is not the published file, whose SHA-256 checksum is ${this.options.sha256}. ` +
        'Check the mirror or proxy. To use other weights, put them into the folder yourself.',
    );
  }

  private async receive(body: Readable): Promise<void> {
    const { size } = this.facts;
    for await (const chunk of body as AsyncIterable<Buffer>) {
      requireWithinLimit(this.file.size + chunk.length, this.name, this.options.maxFileBytes);
      await this.file.append(chunk);
      const progress = { bytes: this.file.size, total: size };
      this.options.onProgress?.(progress);
      if (performance.now() - this.reportedAt < PROGRESS_INTERVAL_MS) continue;
      this.reportedAt = performance.now();
      this.options.log.info(`Downloading ${this.subject}: ${describeProgress(progress)}.`);
    }
  }

  private async verify(): Promise<void> {
    const { size = this.file.size, checksum } = this.facts;
    if (this.file.size < size) throw new Setback(`only ${this.file.size} of ${size} bytes arrived`);
    if (this.file.size === size && (!checksum || (await matchesChecksum(this.file, checksum)))) {
      this.options.log.info(
        `Downloaded ${this.subject}: ${size} bytes${checksum ? ', checksum verified' : ', with no checksum stated'}.`,
      );
      return;
    }
    const reason = `the file does not match the ${this.file.size === size ? 'checksum' : 'size'} that the server states`;
    const again = this.damagedBefore;
    this.damagedBefore = !this.inherited;
    const setback = await this.startOver(reason);
    if (!again) throw setback;
    throw this.options.sha256 ? this.notPinned() : this.failure(setback);
  }
}
