import { EnvHttpProxyAgent, Pool, request, type Dispatcher } from 'undici';
import { AinodeError } from '../../base/errors.js';
import { plainUrl, requireTrustedUrl, type RemoteFolder, type RemoteLocation } from './remote-folder.js';
import { invalidUri, type SourceOptions } from './source.js';

const CONNECT_TIMEOUT_MS = 5000;
const DEFAULT_SILENCE_S = 10;
const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];

export type HeaderMap = Record<string, string | undefined>;

export interface Reply {
  url: URL;
  status: number;
  headers: HeaderMap;
  /** The headers of the redirects on the way. The hub states a file's size and checksum there. */
  earlierHeaders: HeaderMap[];
  body: Dispatcher.ResponseData['body'];
}

function proxyOf(env: NodeJS.ProcessEnv, ...names: string[]): string {
  const name = names.flatMap((lower) => [lower, lower.toUpperCase()]).find((key) => env[key]?.trim());
  if (!name) return '';
  const typed = env[name]?.trim() ?? '';
  const url = typed.includes('://') ? typed : `http://${typed}`;
  if (URL.canParse(url) && /^(https?|socks5?):/i.test(url)) return url;
  throw new AinodeError('invalid_setting', `${name} must be a proxy's URL, such as http://proxy:3128.`);
}

/** GET requests through the operator's proxy, with redirects followed here so that each one is checked. */
export class HttpClient {
  /** Whether any server has answered yet. Until then the network may be closed. */
  reached = false;
  private readonly dispatcher: Dispatcher;
  private readonly silenceMs: number;

  constructor(
    private readonly location: RemoteLocation,
    private readonly options: SourceOptions,
  ) {
    const { env } = options;
    const seconds = Number(env.HF_HUB_DOWNLOAD_TIMEOUT);
    this.silenceMs = Math.ceil(1000 * (seconds > 0 ? Math.min(seconds, 3600) : DEFAULT_SILENCE_S));
    this.dispatcher = new EnvHttpProxyAgent({
      httpProxy: proxyOf(env, 'http_proxy', 'all_proxy'),
      httpsProxy: proxyOf(env, 'https_proxy', 'all_proxy'),
      noProxy: env.no_proxy || env.NO_PROXY || '',
      // Most proxies allow tunnels to port 443 only, so plain HTTP is forwarded instead.
      proxyTunnel: false,
      connect: { timeout: CONNECT_TIMEOUT_MS },
      proxyTls: { timeout: CONNECT_TIMEOUT_MS },
      // A proxy that never answers the request for a tunnel would otherwise be given five minutes.
      clientFactory: (origin, own) => new Pool(origin, { ...own, headersTimeout: CONNECT_TIMEOUT_MS }),
    });
  }

  async get(folder: RemoteFolder, name: string, firstByte: number): Promise<Reply> {
    let url = new URL(
      `./${name.split('/').map(encodeURIComponent).join('/')}${folder.base.search}`,
      folder.base,
    );
    const earlierHeaders: HeaderMap[] = [];
    for (;;) {
      const authorization = url.origin === folder.base.origin ? folder.authorization : undefined;
      const response = await request(url, {
        dispatcher: this.dispatcher,
        signal: this.options.signal,
        headersTimeout: this.silenceMs,
        bodyTimeout: this.silenceMs,
        headers: {
          'user-agent': 'iotdb-ainode',
          'accept-encoding': 'identity',
          ...(authorization && { authorization }),
          ...(firstByte > 0 && { range: `bytes=${firstByte}-` }),
        },
      });
      this.reached = true;
      const { statusCode: status, body } = response;
      // A body may fail before anyone reads it. The reader still sees the error.
      body.on('error', () => {});
      const headers = Object.fromEntries(
        Object.entries(response.headers).map(([key, value]) => [key, [value].flat()[0]]),
      );
      if (!REDIRECTS.includes(status) || !headers.location)
        return { url, status, headers, earlierHeaders, body };
      body.destroy();
      if (earlierHeaders.push(headers) > MAX_REDIRECTS) {
        throw invalidUri(`${plainUrl(url)} redirects more than ${MAX_REDIRECTS} times. Check the URI.`);
      }
      url = this.redirectTarget(url, headers.location);
    }
  }

  close(): Promise<void> {
    return this.dispatcher.destroy();
  }

  private redirectTarget(from: URL, location: string): URL {
    const target = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
    if (!target || !['https:', from.protocol].includes(target.protocol)) {
      throw invalidUri(`${plainUrl(from)} redirects to a place that is not HTTPS. Use the final URL itself.`);
    }
    requireTrustedUrl(this.options.trustedPattern, this.location.spellingsOf(target), 'The redirect to');
    return target;
  }
}
