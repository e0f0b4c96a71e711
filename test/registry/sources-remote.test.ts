import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { SILENT_LOG } from '../../src/base/log.js';
import { hubUri } from '../../src/registry/sources/index.js';
import { startFileServer, startHub, startServer, type TestServer } from '../support/hub.js';
import { expectFailure, fetchText, open } from './sources-support.js';

const WEIGHTS = Array.from({ length: 2000 }, (_, index) => index).join(',');
const SHA256 = createHash('sha256').update(WEIGHTS).digest();
const MODEL = { 'config.yaml': 'main', 'model.pt': WEIGHTS };

async function running<Server extends TestServer>(starting: Promise<Server>) {
  const server = await starting;
  onTestFinished(() => server.close());
  return server;
}

async function hubWith(files: Record<string, string> = MODEL, token = '') {
  const others = {
    'a/b@v1': { 'config.yaml': 'v1', 'sub dir/config.yaml': 'sub' },
    'a/b@refs/pr/1': { 'config.yaml': 'pr' },
  };
  const hub = await running(startHub({ 'a/b': files, ...others }, { token }));
  return { hub, env: { HF_ENDPOINT: `${hub.url}/` } };
}

const rangesOf = (server: TestServer) => server.requests.map(({ headers }) => headers.range);

describe('hub sources', () => {
  it('takes every form of URI', async () => {
    const { hub, env } = await hubWith();
    const forms = {
      [hubUri('a/b')]: 'main',
      'https://huggingface.co/a/b/tree/main/': 'main',
      'https://hf.co/a/b.git?library=x': 'main',
      'https://huggingface.co/a/b/resolve/v1': 'v1',
      'https://huggingface.co/a/b/tree/v1/sub dir': 'sub',
      'https://huggingface.co/a/b/tree/refs/pr/1': 'pr',
      'https://huggingface.co/a/b/tree/refs%2Fpr%2F1': 'pr',
      'hf://a/b': 'main',
      'hf://a/b@v1/sub%20dir': 'sub',
      [`${hub.url}/a/b`]: 'main',
    };
    for (const [uri, content] of Object.entries(forms))
      expect(await fetchText(uri, 'config.yaml', { env }), uri).toBe(content);
    expect(await fetchText(`${hub.url}/a/b/tree/v1`, 'config.yaml')).toBe('v1');
  });

  it('tells a missing file from a missing repository or revision', async () => {
    const { env } = await hubWith();
    expect(await fetchText(hubUri('a/b'), 'model.onnx', { env })).toBeUndefined();
    await expectFailure(
      fetchText(hubUri('a/c'), 'f', { env }),
      'invalid_uri',
      /does not exist or is private/,
    );
    await expectFailure(fetchText('hf://a/b@v9', 'f', { env }), 'invalid_uri', /no such branch/);
    await expectFailure(fetchText(hubUri(''), 'f', { env }), 'invalid_uri', /names no repository/);
    await expectFailure(
      fetchText(hubUri('a/b/blob/main/model.pt'), 'f', { env }),
      'invalid_uri',
      /is a file/,
    );
  });

  it('sends the token to the hub and nowhere else', async () => {
    const { hub, env } = await hubWith(MODEL, 'hf_secret');
    await expectFailure(fetchText(hubUri('a/b'), 'model.pt', { env }), 'invalid_uri', /HF_TOKEN/);
    const options = { env: { ...env, HF_TOKEN: 'hf_secret\n' } };
    const source = open(hubUri('a/b'), options);
    expect([await source.text('config.yaml'), await source.text('model.pt')]).toEqual(['main', WEIGHTS]);
    await fetchText(`${hub.cdn.url}/a/b/tree/main`, 'f', options);
    expect(hub.cdn.requests).toHaveLength(3);
    expect(JSON.stringify(hub.cdn.requests)).not.toContain('hf_secret');
  });

  it('resumes for as long as each connection brings more, and logs no signed link', async () => {
    const { hub, env } = await hubWith();
    hub.cdn.cutAfter = 1100;
    const log = { ...SILENT_LOG, info: vi.fn(), warn: vi.fn() };
    expect(await fetchText(hubUri('a/b'), 'model.pt', { env, log })).toBe(WEIGHTS);
    expect(rangesOf(hub.cdn)).toEqual([
      undefined,
      ...[1, 2, 3, 4, 5, 6, 7, 8].map((n) => `bytes=${n * 1100}-`),
    ]);
    expect(log.info).toHaveBeenLastCalledWith(expect.stringContaining('checksum verified'));
    expect(JSON.stringify([log.info.mock.calls, log.warn.mock.calls])).not.toContain('signed-link');
  });

  it.each([
    [WEIGHTS.replace('1999', '1998'), /checksum/],
    [`${WEIGHTS}!`, /size/],
  ])('refuses damaged weights (%#)', async (served, message) => {
    const { hub, env } = await hubWith();
    hub.blobs[SHA256.toString('hex')] = served;
    await expectFailure(fetchText(hubUri('a/b'), 'model.pt', { env }), 'unavailable', message);
    expect(hub.cdn.requests).toHaveLength(2);
  });

  it("checks a small file against Git's hash, and fetches it again", async () => {
    const { hub, env } = await hubWith();
    hub.intercept = (_, response) => hub.requests.length === 2 && Boolean(response.end('evil'));
    expect(await fetchText(hubUri('a/b'), 'config.yaml', { env })).toBe('main');
  });

  it('refuses files of two commits', async () => {
    const files = { ...MODEL };
    const source = open(hubUri('a/b'), await hubWith(files));
    await source.text('config.yaml');
    files['model.pt'] = 'retrained';
    await expectFailure(source.text('model.pt'), 'unavailable', /new commit/);
  });

  it('applies the trusted pattern to the source and to each redirect', async () => {
    const { hub, env } = await hubWith();
    const options = {
      env,
      trustedPattern: /^https:\/\/huggingface\.co\/(api\/resolve-cache\/models\/)?a\/.*$/,
    };
    expect(await fetchText(hubUri('a/b'), 'config.yaml', options)).toBe('main');
    await expectFailure(
      fetchText(hubUri('a/b'), 'model.pt', options),
      'invalid_uri',
      /^The redirect to http:[^?]+ does not match/,
    );
    for (const path of ['c/d', 'a/../c/d', 'a/%2e%2e/c/d', 'a/b/tree/main/..%2f..%2f..%2f..%2fc']) {
      await expectFailure(fetchText(hubUri(path), 'f', options), 'invalid_uri', /ain_trusted_uri_pattern/);
    }
    const disguised = hub.cdn.url.replace('http://', 'https://huggingface.co%2Fa%2F@');
    await expectFailure(fetchText(disguised, 'f', options), 'invalid_uri', /ain_trusted_uri_pattern/);
    expect(hub.cdn.requests).toEqual([]);
  });
});

describe('web folders', () => {
  it('escapes names, repeats the query and keeps the login to its origin', async () => {
    const server = await running(startFileServer({ 'm/a #1/b': 'x' }));
    const other = await running(startFileServer({ f: 'y' }));
    const source = open(`${server.url.replace('//', '//me:p%40ss@')}/m?sig=1`);
    expect([source.description, source.remote]).toEqual([`${server.url}/m`, true]);
    expect([await source.text('a #1/b'), await source.text('none')]).toEqual(['x', undefined]);
    expect(server.requests[0]).toMatchObject({
      url: '/m/a%20%231/b?sig=1',
      headers: { authorization: `Basic ${btoa('me:p@ss')}` },
    });
    server.intercept = (_, response) =>
      Boolean(response.writeHead(301, { location: `${other.url}/f` }).end());
    expect(await source.text('moved')).toBe('y');
    expect(other.requests[0].headers.authorization).toBeUndefined();
    await expectFailure(
      fetchText('https://me:pa/ss word@127.0.0.1/m', 'f'),
      'invalid_uri',
      /^"https:\/\/\*\*\*@127/,
    );
  });

  it('reads a folder whose path looks like a repository', async () => {
    const server = await running(startFileServer({ 'models/pump/tree/v1/f': 'x' }));
    expect(await fetchText(`${server.url}/models/pump/tree/v1`, 'f')).toBe('x');
  });

  it('waits as long as a busy server asks', async () => {
    const server = await running(startFileServer({ f: 'x' }));
    const times: number[] = [];
    server.intercept = (_, response) =>
      times.push(Date.now()) < 2 && Boolean(response.writeHead(429, { 'retry-after': '1' }).end());
    expect(await fetchText(server.url, 'f')).toBe('x');
    expect(times[1] - times[0]).toBeGreaterThan(900);
  });

  it('gives up on a server that keeps failing', async () => {
    const server = await running(startServer((_, response) => response.writeHead(503).end()));
    await expectFailure(fetchText(server.url, 'f'), 'unavailable', /HTTP 503/);
    expect(server.requests).toHaveLength(6);
  });

  it('starts over when the file has changed or the server has no ranges', async () => {
    const files = { f: 'old old old' };
    const server = await running(startFileServer(files));
    server.intercept = () => {
      server.cutAfter = server.requests.length === 1 ? 4 : undefined;
      if (server.requests.length === 2) files.f = 'new new new';
    };
    expect(await fetchText(server.url, 'f')).toBe('new new new');
    server.intercept = (request) => {
      server.cutAfter = request.headers.range ? undefined : 4;
      delete request.headers.range;
    };
    expect(await fetchText(server.url, 'f')).toBe('new new new');
  });

  it('resumes after a server falls silent, and reports progress', async () => {
    const server = await running(startFileServer({ f: WEIGHTS }));
    const etag = `"${createHash('sha256').update(`etag${WEIGHTS}`).digest('hex')}"`;
    server.intercept = (request, response) =>
      !request.headers.range &&
      response.writeHead(200, { etag, 'content-length': WEIGHTS.length }).write('0,1,');
    const clock = performance.now.bind(performance);
    const fastClock = vi.spyOn(performance, 'now').mockImplementation(() => 100 * clock());
    onTestFinished(() => fastClock.mockRestore());
    const log = { ...SILENT_LOG, info: vi.fn() };
    expect(await fetchText(server.url, 'f', { log, env: { HF_HUB_DOWNLOAD_TIMEOUT: '1' } })).toBe(WEIGHTS);
    expect(rangesOf(server)).toEqual([undefined, 'bytes=4-']);
    expect(log.info).toHaveBeenCalledWith(expect.stringMatching(/^Downloading f from .* of 0.0 MB/));
  });

  it('checks a digest, unpacks gzip and bounds the size with or without a stated length', async () => {
    const server = await running(
      startServer(({ url }, response) => {
        if (url === '/gzip')
          return response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(WEIGHTS));
        response.setHeader('repr-digest', `sha-256=:${SHA256.toString('base64')}:`);
        return response.end(url === '/good' ? WEIGHTS : 'other');
      }),
    );
    for (const name of ['good', 'gzip']) {
      expect(await fetchText(server.url, name)).toBe(WEIGHTS);
      await expectFailure(
        fetchText(server.url, name, { maxFileBytes: 5000 }),
        'limit_exceeded',
        /ain_max_model_file_mb/,
      );
    }
    await expectFailure(fetchText(server.url, 'bad'), 'unavailable', /checksum/);
  });

  it('explains login pages, denials and bad redirects', async () => {
    const server = await running(
      startServer(({ url }, response) => {
        if (url === '/denied') response.writeHead(403);
        if (url === '/loop') response.writeHead(302, { location: 'loop' });
        if (url === '/local') response.writeHead(302, { location: 'file:///model' });
        response.end(url === '/page' ? '\n<!DOCTYPE html><p>Sign in' : 'x');
      }),
    );
    const source = open(server.url);
    const problems = { page: /web page/, denied: /HTTP 403/, loop: /more than 10/, local: /not HTTPS/ };
    for (const [name, message] of Object.entries(problems).reverse())
      await expectFailure(source.text(name), 'invalid_uri', message);
    expect([await source.text('f'), await source.text('denied')]).toEqual(['x', undefined]);
  });

  it('uses the proxy, except for hosts in NO_PROXY', async () => {
    const server = await running(startFileServer({ f: 'direct' }));
    const proxy = await running(startServer((_, response) => response.end('proxied')));
    const env = { HTTP_PROXY: proxy.url.replace('http://', 'me:pw@') };
    expect(await fetchText(server.url, 'f', { env })).toBe('proxied');
    expect(proxy.requests).toMatchObject([
      { url: `${server.url}/f`, headers: { 'proxy-authorization': `Basic ${btoa('me:pw')}` } },
    ]);
    expect(await fetchText(server.url, 'f', { env: { ...env, no_proxy: 'localhost, 127.0.0.1' } })).toBe(
      'direct',
    );
    await expectFailure(
      fetchText(server.url, 'f', { env: { https_proxy: 'ftp://x' } }),
      'invalid_setting',
      /https_proxy/,
    );
  });

  it('fails on a host that cannot be reached', async () => {
    const server = await startFileServer({});
    await server.close();
    await expectFailure(fetchText(server.url, 'f'), 'unavailable', /ECONNREFUSED.*HTTPS_PROXY/);
  });

  it('stops while it is still connecting', async () => {
    const controller = new AbortController();
    const silent = createServer(() => controller.abort()).unref();
    await once(silent.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void silent.close());
    const address = `127.0.0.1:${(silent.address() as AddressInfo).port}`;
    const options = { signal: controller.signal, env: { https_proxy: address } };
    await expectFailure(fetchText(`https://${address}`, 'f', options), 'cancelled', /cancelled/);
  }, 4000);

  it.each(['signal', 'close'])('stops in the middle on %s', async (way) => {
    const controller = new AbortController();
    const stop = () => (way === 'signal' ? controller.abort() : void source.close());
    const server = await running(
      startServer((_, response) => response.write('part', () => setTimeout(stop, 50))),
    );
    const source = open(server.url, { signal: controller.signal });
    await expectFailure(source.text('f'), 'cancelled', /cancelled/);
  });
});
