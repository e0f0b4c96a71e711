import { mkdir, readdir, rename, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { AinodeError, messageOf } from '../base/errors.js';
import { randomToken, removeTree } from '../base/files.js';
import { FORMATS } from '../catalog.js';
import { CONFIG_YAML } from '../model/format.js';

const STAGING_PREFIX = '.training-';

function checkEntries(folder: string, entries: string[], force: boolean): void {
  const refuse = (problem: string): never => {
    throw new AinodeError('invalid_parameter', `${folder} ${problem}`);
  };
  const network = entries.find(
    (name) =>
      name !== CONFIG_YAML && FORMATS.some(({ task, files }) => task === 'transform' && files.includes(name)),
  );
  if (network) refuse(`holds ${network}, which "create model" would take instead. Choose another folder.`);
  if (!force && entries.some((name) => !name.startsWith(STAGING_PREFIX))) {
    refuse('is not empty. Choose another folder, or add --force to replace the model in it.');
  }
}

/** Has `write` fill a folder of its own, whose files then move into `folder`. A failure leaves that as it was. */
export async function fillFolder<Result>(
  folder: string,
  force: boolean,
  write: (staging: string) => Promise<Result>,
): Promise<Result> {
  const unwritable = (error: unknown): never => {
    throw new AinodeError(
      'invalid_parameter',
      `Cannot write to ${folder} (${messageOf(error)}). Choose another folder.`,
    );
  };
  const created = await mkdir(folder, { recursive: true }).catch(unwritable);
  checkEntries(folder, await readdir(folder), force);
  const staging = join(folder, STAGING_PREFIX + randomToken());
  try {
    await mkdir(staging).catch(unwritable);
    const result = await write(staging);
    checkEntries(folder, await readdir(folder), force);
    for (const name of await readdir(staging)) await rename(join(staging, name), join(folder, name));
    return result;
  } finally {
    await removeTree(staging);
    // This fails, as it should, once the folder holds the model.
    if (created) await rmdir(folder).catch(() => {});
  }
}
