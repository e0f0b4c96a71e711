import { AinodeError } from '../../base/errors.js';
import { MEGABYTE } from '../../base/limits.js';
import type { Log } from '../../base/log.js';
import type { FileSample } from '../../formats/network/kinds.js';

export interface SourceOptions {
  /** The base of relative paths. */
  home: string;
  env: NodeJS.ProcessEnv;
  /** `ain_trusted_uri_pattern` */
  trustedPattern?: RegExp;
  maxFileBytes: number;
  log: Log;
  signal?: AbortSignal;
}

export interface Progress {
  bytes: number;
  /** Absent where the server does not say. */
  total?: number;
}

/** Only a server heeds these. */
export interface FetchOptions {
  /** The only content that is accepted. */
  sha256?: string;
  /** Whether the bytes of a download that is cut short are kept beside the destination, and continued. */
  resumable?: boolean;
  onProgress?(progress: Progress): void;
}

/** A folder of model files, on disk or on a server. */
export interface ModelSource {
  /** Where the folder is, without credentials. */
  readonly description: string;
  readonly remote: boolean;
  /** Copies one file, whole or not at all. False if the source has no such file. */
  fetchFile(name: string, destination: string, options?: FetchOptions): Promise<boolean>;
  /** Both ends of each file in the folder. Absent where a source cannot list its files. */
  sampleFiles?(): Promise<FileSample[]>;
  /** The model's file, where the user has named one. */
  readonly chosenFile?: string;
  close(): Promise<void>;
}

const megabytes = (bytes: number): string => (bytes / MEGABYTE).toFixed(1);

export const describeProgress = ({ bytes, total }: Progress): string =>
  `${megabytes(bytes)}${total ? ` of ${megabytes(total)}` : ''} MB`;

/** The spellings are those of the hub's own client. */
export const isOffline = (env: NodeJS.ProcessEnv): boolean =>
  /^(1|on|yes|true)$/i.test(env.HF_HUB_OFFLINE?.trim() ?? '');

export const invalidUri = (message: string): AinodeError => new AinodeError('invalid_uri', message);

/** Passes if one of the spellings of the same place matches. The message shows the first. */
export function requireTrusted(pattern: RegExp | undefined, spellings: string[], role = 'The source'): void {
  if (!pattern || spellings.some((spelling) => pattern.test(spelling))) return;
  throw invalidUri(
    `${role} ${spellings[0]} does not match ain_trusted_uri_pattern. Use a trusted source, or widen that setting.`,
  );
}

export function requireWithinLimit(bytes: number, name: string, maxFileBytes: number): void {
  if (bytes <= maxFileBytes) return;
  throw new AinodeError(
    'limit_exceeded',
    `${name} is larger than the limit of ${+(maxFileBytes / MEGABYTE).toFixed(3)} MB. Raise ain_max_model_file_mb.`,
  );
}
