import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';

export type Files = Record<string, Uint8Array | string>;

export interface SeenRequest {
  url: string;
  headers: IncomingHttpHeaders;
}

/** Runs before a server's own answer, and may delay it. Returns true if it has answered itself. */
export type Interceptor = (
  request: IncomingMessage,
  response: ServerResponse,
) => boolean | void | Promise<boolean | void>;

export interface TestServer {
  url: string;
  requests: SeenRequest[];
  intercept?: Interceptor;
  /** Breaks the connection after this many bytes of each file that is sent. */
  cutAfter?: number;
  close(): Promise<void>;
}

type Answer = (request: IncomingMessage, response: ServerResponse, server: TestServer) => void;

const hashOf = (algorithm: string, ...parts: (Uint8Array | string)[]) =>
  parts.reduce((hash, part) => hash.update(part), createHash(algorithm)).digest('hex');

const pathOf = (request: IncomingMessage) => (request.url ?? '').split('?')[0];

/** An HTTP server on loopback that notes its requests. */
export async function startServer(answer: Answer): Promise<TestServer> {
  const http = createServer(async (request, response) => {
    server.requests.push({ url: request.url ?? '', headers: request.headers });
    if (!(await server.intercept?.(request, response))) answer(request, response, server);
  });
  await once(http.listen(0, '127.0.0.1'), 'listening');
  const server: TestServer = {
    url: `http://127.0.0.1:${(http.address() as AddressInfo).port}`,
    requests: [],
    async close() {
      http.closeAllConnections();
      await new Promise((resolve) => http.close(resolve));
    },
  };
  return server;
}

function sendBytes(request: IncomingMessage, response: ServerResponse, bytes: Buffer, cutAfter = Infinity) {
  const start = Number(/^bytes=(\d+)-$/.exec(request.headers.range ?? '')?.[1] ?? 0);
  if (start > 0 && start >= bytes.length) return void response.writeHead(416).end();
  if (start > 0) response.setHeader('content-range', `bytes ${start}-${bytes.length - 1}/${bytes.length}`);
  response.writeHead(start > 0 ? 206 : 200, { 'content-length': bytes.length - start });
  if (start + cutAfter >= bytes.length) response.end(bytes.subarray(start));
  else
    response.write(bytes.subarray(start, start + cutAfter), () => setTimeout(() => response.destroy(), 30));
}

/** A plain web server with ranges. `files` is keyed by path without the first slash, and may change. */
export function startFileServer(files: Files): Promise<TestServer> {
  return startServer((request, response, { cutAfter }) => {
    const file = files[decodeURIComponent(pathOf(request).slice(1))];
    if (file === undefined) return void response.writeHead(404).end();
    // Like the ETag of the hub's CDN, this looks like the file's SHA-256 and is not.
    response.setHeader('etag', `"${hashOf('sha256', 'etag', file)}"`);
    sendBytes(request, response, Buffer.from(file), cutAfter);
  });
}

export interface TestHub extends TestServer {
  /** Another origin, to which weights are redirected. */
  cdn: TestServer;
  /** What the CDN holds, by SHA-256. An entry that is put here first is served in place of the true file. */
  blobs: Files;
}

/**
 * Answers as the Hugging Face hub does. Give its `url` as HF_ENDPOINT. `repositories` is keyed by
 * `owner/name`, or `owner/name@revision` for other revisions than main. With a token, all are private.
 */
export async function startHub(repositories: Record<string, Files>, { token = '' } = {}): Promise<TestHub> {
  const blobs: Files = {};
  const cdn = await startFileServer(blobs);
  const hub = await startServer((request, response, { cutAfter }) => {
    const refuse = (status: number, code: string) =>
      void response.writeHead(status, { 'x-error-code': code }).end();
    const cached = /^\/api\/resolve-cache\/models\/([^/]+\/[^/]+)\/([^/]+)\/(.+)$/.exec(pathOf(request));
    const match = cached ?? /^\/([^/]+\/[^/]+)\/resolve\/([^/]+)\/(.+)$/.exec(pathOf(request));
    if (!match) return void response.writeHead(404).end();
    const [repository, revision, name] = match.slice(1).map(decodeURIComponent);
    const allowed = !token || request.headers.authorization === `Bearer ${token}`;
    if (!allowed || !repositories[repository]) return refuse(401, 'RepoNotFound');
    const files = repositories[revision === 'main' ? repository : `${repository}@${revision}`];
    if (!files) return refuse(404, 'RevisionNotFound');
    response.setHeader('x-repo-commit', hashOf('sha1', ...Object.values(files)));
    if (files[name] === undefined) return refuse(404, 'EntryNotFound');

    const bytes = Buffer.from(files[name]);
    if (!/\.(json|yaml|md|txt)$/.test(name)) {
      const sha256 = hashOf('sha256', bytes);
      blobs[sha256] ??= bytes;
      const location = `${cdn.url}/${sha256}?Signature=signed-link`;
      response.writeHead(302, { location, 'x-linked-etag': `"${sha256}"`, 'x-linked-size': bytes.length });
      return void response.end();
    }
    const etag = `"${hashOf('sha1', `blob ${bytes.length}\0`, bytes)}"`;
    if (cached) return sendBytes(request, response.setHeader('etag', etag), bytes, cutAfter);
    const location = `/api/resolve-cache/models/${match.slice(1).join('/')}`;
    response.writeHead(307, { location, 'x-linked-etag': etag }).end();
  });
  const closeHub = hub.close;
  return Object.assign(hub, {
    cdn,
    blobs,
    close: async () => void (await Promise.all([closeHub(), cdn.close()])),
  });
}
