import { existsSync, statSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { removeTree } from '../base/files.js';
import { type Log, SILENT_LOG } from '../base/log.js';
import { loadSetup, type Setup } from '../node/setup.js';
import { type ModelSource, openSource } from '../registry/sources/index.js';

const toTerminal = (first: object | string, second?: string): void => console.error(second ?? first);

const PROGRESS_LOG: Log = { ...SILENT_LOG, info: toTerminal, warn: toTerminal };

/** Runs `work` with the source and an empty folder. A path is relative to the shell's folder, as one expects. */
export async function withSource<Result>(
  uri: string,
  work: (source: ModelSource, folder: string, setup: Setup) => Promise<Result>,
): Promise<Result> {
  const setup = loadSetup();
  const isFile = existsSync(uri) && statSync(uri).isFile();
  const folderUri = isFile ? dirname(resolve(uri)) : uri;
  const options = {
    home: process.cwd(),
    env: setup.env,
    maxFileBytes: setup.limits.modelFileBytes,
    log: PROGRESS_LOG,
  };
  const source = openSource(folderUri, {
    ...options,
    trustedPattern: setup.settings.ain_trusted_uri_pattern,
  });
  const folder = await mkdtemp(join(tmpdir(), 'ainode-'));
  const chosenFile = isFile && !/\.(ya?ml|json|safetensors)$/i.test(uri) ? basename(uri) : undefined;
  return work({ ...source, chosenFile }, folder, setup).finally(() =>
    Promise.all([source.close(), removeTree(folder)]),
  );
}
