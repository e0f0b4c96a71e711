import http from 'node:http';
import https from 'node:https';
import { AinodeError, messageOf } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import type { AlertRule, Job } from '../job.js';
import { type Finding, isNews } from './finding.js';
import { alertmanagerAlert, webhookBodies } from './messages.js';

const TIMEOUT_MS = 10_000;
const CONNECTIONS = 4;
const SHOWN_BYTES = 200;

/** Where one run's alerts go. */
export class Receiver {
  /** Beginnings and ends that were taken. */
  sent = 0;
  failed = 0;
  /** Once it has not answered, the rest of the run does not wait for it again. */
  private silence?: unknown;
  private readonly transport: typeof http | typeof https;
  private readonly agent: http.Agent;
  private readonly url: URL;

  constructor(
    private readonly job: Job,
    private readonly rule: AlertRule,
  ) {
    this.url = new URL(rule.url);
    if (this.repeats)
      this.url.pathname = `${this.url.pathname.replace(/(\/api\/v2\/alerts)?\/*$/, '')}/api/v2/alerts`;
    this.transport = this.url.protocol === 'https:' ? https : http;
    this.agent = new this.transport.Agent({ keepAlive: true, maxSockets: CONNECTIONS });
  }

  /** Alertmanager keeps alerts only in memory, and expects to hear of open ones again. */
  get repeats(): boolean {
    return this.rule.receiver === 'alertmanager';
  }

  /** Throws unless every beginning and end was taken. */
  async send(findings: Finding[]): Promise<void> {
    const { job, rule } = this;
    const news = findings.filter(isNews);
    if (news.length === 0 && !(this.repeats && findings.length > 0)) return;
    const bodies = this.repeats
      ? [findings.map((finding) => alertmanagerAlert(job, rule, finding, Date.now()))]
      : news.flatMap((finding) => webhookBodies(job, rule, finding));
    try {
      for (const body of bodies) await this.post(JSON.stringify(body));
      this.sent += news.reduce(
        (count, { isNew, end }) => count + Number(isNew) + Number(end !== undefined),
        0,
      );
    } catch (error) {
      this.failed++;
      if (news.length === 0) return;
      // A webhook's path is often its key, so only the host is named.
      throw new AinodeError(
        'refused',
        `The ${rule.receiver} at ${this.url.origin} did not take its alert (${messageOf(error)}). The next run sends it again.`,
      );
    }
  }

  close(): void {
    this.agent.destroy();
  }

  private post(body: string): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.silence) throw this.silence;
      const request = this.transport.request(this.url, {
        method: 'POST',
        agent: this.agent,
        headers: { 'content-type': 'application/json', 'user-agent': 'iotdb-ainode', ...this.rule.headers },
      });
      let timer: NodeJS.Timeout | undefined;
      const giveUp = (): unknown =>
        request.destroy((this.silence = new Error(`no answer within ${TIMEOUT_MS / 1000} s`)));
      request.once('socket', () => (timer = setTimeout(giveUp, this.silence ? 0 : TIMEOUT_MS)));
      request.once('close', () => clearTimeout(timer));
      request.on('error', (error: NodeJS.ErrnoException) => {
        // The receiver may close a kept connection just as it is used.
        if (request.reusedSocket && error.code === 'ECONNRESET') resolve(this.post(body));
        else reject(new Error(error.message || error.code));
      });
      request.once('response', (response) => {
        const { statusCode = 0 } = response;
        let text = '';
        response.on('data', (chunk) => (text = (text + String(chunk)).slice(0, SHOWN_BYTES)));
        response.on('error', () => {});
        response.once('close', () => {
          if (statusCode >= 200 && statusCode < 300) resolve();
          else reject(new Error(`HTTP ${statusCode} ${quoted(text.trim(), SHOWN_BYTES)}`));
        });
      });
      request.end(body);
    });
  }
}
