import { AinodeError } from '../../base/errors.js';
import { Download } from './download.js';
import type { HttpClient, Reply } from './http-client.js';
import {
  locate,
  plainUrl,
  requireTrustedUrl,
  type RemoteFolder,
  type RemoteLocation,
} from './remote-folder.js';
import { invalidUri, type FetchOptions, type ModelSource, type SourceOptions } from './source.js';
import { writeWholeFile, type PartialFile } from './whole-file.js';

/** By the hub's `X-Error-Code`. */
const HUB_PROBLEMS = new Map([
  ['RepoNotFound', 'The repository does not exist or is private. Check its name, or set HF_TOKEN.'],
  ['RevisionNotFound', 'The repository has no such branch, tag or commit.'],
  ['GatedRepo', 'The repository is gated. Accept its terms on the hub, and set HF_TOKEN to your token.'],
]);

function problemOf({ status, headers }: Reply, hub: boolean): string {
  const known = HUB_PROBLEMS.get(headers['x-error-code'] ?? '');
  if (known) return known;
  if (status !== 401 && status !== 403) return 'Check the URI.';
  // Without a valid token, the hub does not tell a missing repository from a private one.
  return hub
    ? 'The repository does not exist, or HF_TOKEN does not give access to it.'
    : 'Access is denied. Put a login before the host in the URI, as USER:PASSWORD@host.';
}

/** A repository on the Hugging Face hub or a mirror of it, or a plain folder on a web server. */
export class RemoteSource implements ModelSource {
  readonly remote = true;
  readonly description: string;
  private readonly location: RemoteLocation;
  private client: Promise<HttpClient> | undefined;
  /** The reading of the URI that has given a file. */
  private proven: RemoteFolder | undefined;
  private commit: string | undefined;

  constructor(
    uri: string,
    private readonly options: SourceOptions,
  ) {
    this.location = locate(uri, options.env);
    this.description = this.location.description;
    requireTrustedUrl(options.trustedPattern, this.location.spellings);
  }

  fetchFile(name: string, destination: string, wishes: FetchOptions = {}): Promise<boolean> {
    return writeWholeFile(name, destination, (file) => this.download(name, file, wishes), wishes.resumable);
  }

  async close(): Promise<void> {
    const client = await this.client?.catch(() => undefined);
    this.client = undefined;
    await client?.close();
  }

  private async download(name: string, file: PartialFile, wishes: FetchOptions): Promise<boolean> {
    // undici costs start-up time and memory that a node without downloads need not pay.
    const client = await (this.client ??= import('./http-client.js').then(
      ({ HttpClient }) => new HttpClient(this.location, this.options),
    ));
    for (const folder of this.proven ? [this.proven] : this.location.folders) {
      const outcome = await new Download(client, folder, name, file, { ...this.options, ...wishes }).run();
      if ('facts' in outcome) {
        this.requireSameCommit(outcome.facts.commit);
        this.proven = folder;
        return true;
      }
      const { status, headers, url } = outcome.refusal;
      if (headers['x-error-code'] === 'EntryNotFound') return false;
      // S3 and its kin answer 403 for a missing file to those who may not list the folder.
      const hidden = status === 403 && this.proven?.hub === false;
      const missing = (status === 404 || status === 410) && !HUB_PROBLEMS.has(headers['x-error-code'] ?? '');
      if (!missing && !hidden) {
        throw invalidUri(
          `${plainUrl(url)} answers HTTP ${status}. ${problemOf(outcome.refusal, folder.hub)}`,
        );
      }
    }
    return false;
  }

  private requireSameCommit(commit: string | undefined): void {
    this.commit ??= commit;
    if (commit === undefined || commit === this.commit) return;
    throw new AinodeError(
      'unavailable',
      `${this.description} got a new commit during the download, so its files may not fit together. Try again.`,
    );
  }
}
