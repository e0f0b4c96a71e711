import { existsSync } from 'node:fs';
import { AinodeError, toAinodeError } from '../../base/errors.js';
import { SILENT_LOG } from '../../base/log.js';
import { Engine } from '../../engine/engine.js';
import { findJobFiles, jobsFolderOf } from '../../jobs/folder.js';
import { jobNameOf, readJob } from '../../jobs/job-file.js';
import type { Job } from '../../jobs/job.js';
import type { JobServices } from '../../jobs/plan.js';
import { jobServicesOf } from '../../node/job-watch.js';
import { withModelManager } from '../../node/model-manager.js';
import { loadSetup } from '../../node/setup.js';

/** Series' names are anybody's text, which must not steer the terminal. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');

/** Runs `work` with the job and an engine of this process's own. */
export async function withJob(
  file: string,
  work: (job: Job, services: JobServices) => Promise<void>,
): Promise<void> {
  const setup = loadSetup();
  const named = existsSync(file) ? [] : await findJobFiles(jobsFolderOf(setup.home));
  const job = await readJob(
    named.find(({ path }) => jobNameOf(path) === file)?.path ?? file,
    setup.ingress.timeZone,
  );
  const warnings = new Set<string>();
  const warn = (text: object | string): void => {
    if (warnings.size < warnings.add(String(text)).size) console.error(printable(String(text)));
  };
  try {
    await withModelManager(setup, SILENT_LOG, (manager) => {
      const engine = new Engine({ ...manager, limits: setup.limits, log: { ...SILENT_LOG, warn } });
      return work(job, jobServicesOf(setup, engine, manager.registry));
    });
  } catch (cause) {
    const { code, message } = toAinodeError(cause);
    throw new AinodeError(code, printable(setup.redact(message)));
  }
}
