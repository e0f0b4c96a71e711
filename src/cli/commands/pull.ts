import { join, resolve } from 'node:path';
import { AinodeError, messageOf } from '../../base/errors.js';
import { MEGABYTE } from '../../base/limits.js';
import { type Log, SILENT_LOG } from '../../base/log.js';
import { quoted } from '../../base/text.js';
import { findBuiltin, FOUNDATION_MODELS, type FoundationEntry } from '../../catalog.js';
import { withModelManager } from '../../node/model-manager.js';
import { loadSetup, type Setup } from '../../node/setup.js';
import type { Inspector } from '../../registry/inspector.js';
import { hubUri, openSource } from '../../registry/sources/index.js';
import type { OpenRepository } from '../../registry/weights-download.js';
import { Weights } from '../../registry/weights.js';
import { ProgressBar } from '../progress-bar.js';

export interface PullOptions {
  output?: string;
  models?: string;
  endpoint?: string;
  list?: boolean;
}

const AVAILABLE = FOUNDATION_MODELS.filter(({ inactive }) => !inactive);

function entryOf(id: string): FoundationEntry {
  const entry = findBuiltin(id);
  if (entry && 'repository' in entry && !entry.inactive) return entry;
  const problem = !entry
    ? 'is not built in.'
    : 'repository' in entry
      ? `is not offered. ${entry.inactive}`
      : 'needs no weights.';
  const ids = AVAILABLE.map((known) => known.id).join(', ');
  throw new AinodeError('model_not_found', `Model ${quoted(id)} ${problem} These can be pulled: ${ids}.`);
}

function openerOf(
  { home, env, settings, limits }: Setup,
  endpoint: string | undefined,
  log: Log,
): OpenRepository {
  const options = {
    home,
    env: { ...env, ...(endpoint && { HF_ENDPOINT: endpoint }) },
    trustedPattern: settings.ain_trusted_uri_pattern,
    maxFileBytes: limits.modelFileBytes,
    log,
  };
  return async (repository, revision) => openSource(hubUri(repository, revision), options);
}

async function checkPinned(
  folder: string,
  { id, pinned }: FoundationEntry,
  inspector: Inspector,
): Promise<void> {
  for (const [name, sha256] of Object.entries(pinned?.sha256 ?? {})) {
    const file = join(folder, name);
    if ((await inspector.digestFile(file)) === sha256) continue;
    throw new AinodeError(
      'invalid_model',
      `${file} is not the published file of ${id}. Delete it and pull again.`,
    );
  }
}

async function pullOne(
  weights: Weights,
  open: OpenRepository,
  inspector: Inspector,
  bar: ProgressBar,
): Promise<void> {
  const { entry, download } = weights;
  const earlier = weights.folder();
  if (earlier) await checkPinned(earlier, entry, inspector);
  else if (download.status().running) {
    throw new AinodeError(
      'unavailable',
      'Another process is downloading it. "ainode status" shows how far it is.',
    );
  } else {
    await download
      .run(open, ({ bytes, total = 0 }) => {
        if (total < MEGABYTE) return;
        bar.show({ stage: `of ${Math.round(total / MEGABYTE)} MB`, fraction: bytes / total });
      })
      .finally(() => bar.clear());
  }
  const { state, note } = await weights.state();
  if (state !== 'ACTIVE') throw new AinodeError('invalid_model', `${note} Delete them and pull again.`);
  console.log(`${entry.id} is ${earlier ? 'already ' : ''}in ${weights.folder()}.`);
}

export async function pull(
  named: string[],
  { output, models = '', endpoint, list }: PullOptions,
): Promise<void> {
  const ids = [...named, models].flatMap((text) => text.split(/[\s,]+/)).filter(Boolean);
  const entries = ids.length > 0 ? [...new Set(ids.map(entryOf))] : AVAILABLE;
  const setup = loadSetup();
  const bar = new ProgressBar(process.stderr);
  const warn = (message: unknown): void => {
    bar.clear();
    console.error(setup.redact(String(message)));
  };
  const open = openerOf(setup, endpoint, { ...SILENT_LOG, warn });
  const failed: string[] = [];
  await withModelManager(setup, SILENT_LOG, async ({ inspector }) => {
    for (const entry of entries) {
      // Under builtin/, where the official node looks too.
      const weights = output
        ? new Weights(entry, resolve(output), inspector, 'builtin')
        : new Weights(entry, setup.settings.ain_models_dir, inspector);
      const about = `${entry.id}: ${entry.repository}, licence ${entry.licence}`;
      console.log(list ? `${about}; ${weights.folder() ?? 'not downloaded'}` : about);
      if (list) continue;
      await pullOne(weights, open, inspector, bar).catch((error: unknown) => {
        warn(`${entry.id}: ${messageOf(error)}`);
        failed.push(entry.id);
      });
    }
  });
  if (failed.length > 0) throw new AinodeError('unavailable', `Could not pull ${failed.join(', ')}.`);
  if (output && !list)
    console.log(`Copy the contents of ${resolve(output)} into the other node's ain_models_dir.`);
}
