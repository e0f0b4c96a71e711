import { unescape as percentDecode } from 'node:querystring';
import { AinodeError } from '../../base/errors.js';
import { redactUrls } from '../../base/redact.js';
import { quoted } from '../../base/text.js';
import { invalidUri, isOffline, requireTrusted } from './source.js';

const HUB = 'https://huggingface.co';
const HUB_HOSTS = ['huggingface.co', 'www.huggingface.co', 'hf.co'];
/** [type/][owner/]name, then optionally a view, a revision and a subfolder. */
const HUB_PATH =
  /^\/((?:(?:datasets|spaces)\/)?[\w.-]+(?:\/[\w.-]+)?)(?:\/(?:tree|resolve|blob)\/(refs\/(?:pr|convert)\/[^/]+|[^/]+)(\/.*)?)?$/;

/** A URL under which a server offers files by name. */
export interface RemoteFolder {
  /** Ends in a slash, and may have a query that every request repeats. */
  base: URL;
  hub: boolean;
  /** Sent to the origin of `base`, and to no other. */
  authorization?: string;
}

export interface RemoteLocation {
  description: string;
  /** What the URI may mean, the likelier first. */
  folders: RemoteFolder[];
  /** The URL as `ain_trusted_uri_pattern` may name it. A mirror's URL also goes by the hub's name. */
  spellingsOf(url: URL): string[];
  /** Those spellings for the URI itself. */
  spellings: string[];
}

export const hubUri = (repository: string, revision?: string): string =>
  `${HUB}/${repository}${revision ? `/tree/${revision}` : ''}`;

/** Without credentials, query and final slash. */
export const plainUrl = (url: URL): string => url.origin + url.pathname.replace(/\/+$/, '');

/** A server may decode `..%2F` and leave the folder that the pattern names, so such a URL never matches. */
export function requireTrustedUrl(pattern: RegExp | undefined, spellings: string[], role?: string): void {
  const climbs = /[\\/]\.\.([\\/;]|$)/.test(percentDecode(spellings[0]));
  requireTrusted(pattern && climbs ? /(?!)/ : pattern, spellings, role);
}

function parseUrl(text: string): URL | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url && /^https?:$/.test(url.protocol) ? url : undefined;
}

function basicAuthorization({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(`${percentDecode(username)}:${percentDecode(password)}`).toString('base64')}`;
}

function endpointOf(env: NodeJS.ProcessEnv): URL {
  const endpoint = parseUrl(env.HF_ENDPOINT?.trim() || HUB);
  if (endpoint) return endpoint;
  throw new AinodeError(
    'invalid_setting',
    'ain_hf_endpoint, or HF_ENDPOINT, must be a URL that starts with https:// or http://.',
  );
}

/** `hf://owner/name@revision/subfolder`, as the hub's own client spells a folder. */
function expandShortForm(uri: string): string {
  const match = /^hf:\/\/((?:(?:datasets|spaces)\/)?[^/@]+(?:\/[^/@]+)?)(?:@([^/]+))?(\/.*)?$/i.exec(uri);
  return match ? `${HUB}/${match[1]}/tree/${match[2] ?? 'main'}${match[3] ?? ''}` : uri;
}

function hubBase(root: string, path: string): URL | undefined {
  const match = HUB_PATH.exec(path);
  if (!match) return undefined;
  const [, repository, revision = 'main', subfolder = ''] = match;
  const escapedRevision = encodeURIComponent(percentDecode(revision));
  return new URL(`${root}/${repository.replace(/\.git$/, '')}/resolve/${escapedRevision}${subfolder}/`);
}

function foldersOf(url: URL, endpoint: URL, env: NodeJS.ProcessEnv): RemoteFolder[] {
  const plain = plainUrl(url);
  const root = plainUrl(endpoint);
  const path = plain.slice(url.origin.length);
  const given = basicAuthorization(url);
  const asFolder = { base: new URL(`${plain}/${url.search}`), hub: false, authorization: given };
  const onHub = HUB_HOSTS.includes(url.host);

  if (onHub || plain.startsWith(`${root}/`)) {
    if (isOffline(env)) {
      throw invalidUri(
        `${plain} is on the model hub, which ain_hf_offline or HF_HUB_OFFLINE forbids to ask. ` +
          'Turn that off, or copy the files to this machine.',
      );
    }
    const base = hubBase(root, onHub ? path : plain.slice(root.length));
    const token = env.HF_TOKEN?.trim() || env.HUGGING_FACE_HUB_TOKEN?.trim();
    const own = url.origin === endpoint.origin ? given : undefined;
    const authorization = own ?? (token ? `Bearer ${token}` : basicAuthorization(endpoint));
    if (base)
      return onHub ? [{ base, hub: true, authorization }] : [{ base, hub: true, authorization }, asFolder];
    if (onHub) throw invalidUri(`${plain} names no repository. Write it like ${HUB}/OWNER/NAME/tree/main.`);
  }
  // Another host with the hub's kind of path is most likely a mirror.
  const base =
    /\/(tree|resolve|blob)\/[^/]/.test(path) && !url.search ? hubBase(url.origin, path) : undefined;
  return base ? [{ base, hub: true, authorization: given }, asFolder] : [asFolder];
}

export function locate(uri: string, env: NodeJS.ProcessEnv): RemoteLocation {
  const url = parseUrl(expandShortForm(uri));
  if (!url) {
    throw invalidUri(
      `${quoted(redactUrls(uri.replace(/\/\/.*@/, '//***@')))} is no valid URL. Write it like https://host/folder, with special characters percent-encoded.`,
    );
  }
  const description = plainUrl(url);
  if (/\/(config\.yaml|model\.(pt|onnx|safetensors))$/.test(description)) {
    throw invalidUri(`${description} is a file. Give the folder that holds it.`);
  }
  const endpoint = endpointOf(env);
  const root = plainUrl(endpoint);
  const spellingsOf = (target: URL): string[] => {
    const plain = plainUrl(target);
    const names = [plain];
    if (plain.startsWith(`${root}/`)) names.push(HUB + plain.slice(root.length));
    return names.flatMap((name) => [name, `${name}/`]);
  };
  const onMirror = HUB_HOSTS.includes(url.host) ? spellingsOf(new URL(root + url.pathname)) : [];
  return {
    description,
    folders: foldersOf(url, endpoint, env),
    spellingsOf,
    spellings: [...spellingsOf(url), ...onMirror],
  };
}
