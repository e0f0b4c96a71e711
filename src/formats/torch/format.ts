import { dirname, join } from 'node:path';
import type { LoadSettings } from '../../model/format.js';
import type { NetworkFile } from '../../model/transform.js';
import { networkFormat } from '../network/format.js';
import { EXPORTED_FILE, TORCHSCRIPT_FILE } from '../network/kinds.js';

/** Keeps the converted graph, in the model's folder. */
const CACHE_FOLDER = 'converted';

const open = async (file: string, { limits, session }: LoadSettings): Promise<NetworkFile> =>
  (await import('./index.js')).openTorch(file, {
    limits,
    session,
    cacheDir: join(dirname(file), CACHE_FOLDER),
  });

export const torchScriptFormat = networkFormat('torchscript', TORCHSCRIPT_FILE, open);

export const exportedFormat = networkFormat('pt2', EXPORTED_FILE, open);
