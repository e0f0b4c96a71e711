import { AinodeError } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import { LocalSource } from './local.js';
import { RemoteSource } from './remote.js';
import { invalidUri, type ModelSource, type SourceOptions } from './source.js';

export { hubUri } from './remote-folder.js';
export type { ModelSource, SourceOptions } from './source.js';

const MAX_URI_LENGTH = 4096;

function sourceOf(uri: string, options: SourceOptions): ModelSource {
  if (uri.length > MAX_URI_LENGTH || /\p{Cc}/u.test(uri)) {
    throw invalidUri(`A URI has at most ${MAX_URI_LENGTH} characters, and no control characters.`);
  }
  if (/^(https?|hf):/i.test(uri)) return new RemoteSource(uri, options);
  // A single letter before the colon is a Windows drive.
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(uri)?.[1].toLowerCase() ?? 'file';
  if (scheme === 'file') return new LocalSource(uri, options);
  throw invalidUri(
    `The scheme ${quoted(scheme)} is not supported. Use a path, file://, https:// or http://.`,
  );
}

/** Names can come from inside a model, as those of ONNX external data do. */
function checkedName(name: string): string {
  const parts = name.split(/[\\/]/).filter((part) => part !== '.');
  if (parts.length > 0 && parts.every((part) => !/^[. ]*$|[:\p{Cc}\p{Cs}]/u.test(part)))
    return parts.join('/');
  throw new AinodeError(
    'invalid_model',
    `The file name ${quoted(name)} must be a path inside the model's folder.`,
  );
}

/** Reads the URI of `create model`. Nothing is opened before the first `fetchFile`. */
export function openSource(uri: string, options: SourceOptions): ModelSource {
  const closing = new AbortController();
  const { signal } = closing;
  const source = sourceOf(uri.trim(), { ...options, signal });
  // A request that is still connecting ends only when its connection does, so cancelling is closing.
  const close = (): Promise<void> => {
    options.signal?.removeEventListener('abort', close);
    closing.abort();
    return source.close();
  };
  options.signal?.addEventListener('abort', close);
  if (options.signal?.aborted) closing.abort();
  return {
    description: source.description,
    remote: source.remote,
    async fetchFile(name, destination, wishes) {
      try {
        signal.throwIfAborted();
        return await source.fetchFile(checkedName(name), destination, wishes);
      } catch (error) {
        if (!signal.aborted) throw error;
        throw new AinodeError('cancelled', `Fetching ${name} from ${source.description} was cancelled.`);
      }
    },
    sampleFiles: source.sampleFiles?.bind(source),
    close,
  };
}
