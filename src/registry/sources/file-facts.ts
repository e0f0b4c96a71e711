import { createHash } from 'node:crypto';
import type { HeaderMap, Reply } from './http-client.js';
import type { PartialFile } from './whole-file.js';

/** What a server says about the file that it sends. */
export interface FileFacts {
  size?: number;
  /** In hex: a SHA-256, or the SHA-1 by which the hub knows a small file. */
  checksum?: string;
  /** Changes when the file does. */
  version?: string;
  /** The state of a hub repository. */
  commit?: string;
}

const bareTag = (tag: string | undefined): string | undefined => tag?.replace(/^W\//, '').replaceAll('"', '');

const countOf = (text: string | undefined): number | undefined =>
  /^\d+$/.test(text ?? '') ? Number(text) : undefined;

export const isCompressed = (headers: HeaderMap): boolean => /gzip/i.test(headers['content-encoding'] ?? '');

function digestOf(headers: HeaderMap): string | undefined {
  const base64 = /sha-256=:?([\w+/]{43}=)/i.exec(headers['repr-digest'] ?? headers.digest ?? '')?.[1];
  // A digest header describes the compressed bytes, which are not kept.
  if (base64 && !isCompressed(headers)) return Buffer.from(base64, 'base64').toString('hex');
  return headers['x-checksum-sha256'];
}

export function factsOf({ status, headers, earlierHeaders }: Reply): FileFacts {
  const first = (name: string): string | undefined =>
    [...earlierHeaders, headers].find((hop) => hop[name] !== undefined)?.[name];
  // Only the hub's own ETag is a checksum. That of its CDN looks like a SHA-256, but is another hash.
  const hubTag = first('x-linked-etag') ?? (headers['x-repo-commit'] ? headers.etag : undefined);
  const checksum = [bareTag(hubTag), digestOf(headers)]
    .find((text) => /^([\da-f]{40}|[\da-f]{64})$/i.test(text ?? ''))
    ?.toLowerCase();
  const length = status === 206 ? headers['content-range']?.split('/')[1] : headers['content-length'];
  return {
    size: countOf(first('x-linked-size')) ?? (isCompressed(headers) ? undefined : countOf(length)),
    checksum,
    version: checksum ?? bareTag(headers.etag) ?? headers['last-modified'],
    commit: first('x-repo-commit'),
  };
}

export async function matchesChecksum(file: PartialFile, checksum: string): Promise<boolean> {
  // The hub gives Git's SHA-1, which covers a header too. Some mirrors give that of the bytes alone.
  const hashes =
    checksum.length === 64
      ? [createHash('sha256')]
      : [createHash('sha1').update(`blob ${file.size}\0`), createHash('sha1')];
  for await (const chunk of file.chunks()) for (const hash of hashes) hash.update(chunk);
  return hashes.some((hash) => hash.digest('hex') === checksum);
}
