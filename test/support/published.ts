import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { projectPath } from '../../scripts/iotdb/paths.js';
import { MAIN } from './node.js';

/** For `ain_models_dir`. It is kept between runs. */
export const PUBLISHED_MODELS = projectPath('.cache', 'weights');
export const CHRONOS_FOLDER = join(PUBLISHED_MODELS, 'builtin', 'chronos2');

/** Fetches the published Chronos-2 unless it is there. Gives the reason if the hub does not serve it. */
export function pullChronos(): string | undefined {
  const env = { ...process.env, IOTDB_AINODE_HOME: PUBLISHED_MODELS };
  const { status, stderr } = spawnSync(process.execPath, [MAIN, 'pull', 'chronos2', '-o', PUBLISHED_MODELS], {
    env,
    encoding: 'utf8',
  });
  if (status === 0) return undefined;
  // Wrong bytes are a fault to report, and no reason to skip.
  if (/checksum|SHA-256|not the published|Delete them/i.test(stderr) || !stderr.includes('Could not pull'))
    throw new Error(stderr);
  return stderr.trim();
}
