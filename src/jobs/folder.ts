import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { systemCodeOf } from '../base/errors.js';

export interface JobFile {
  path: string;
  /** Changes when the file does. */
  stamp: string;
  changedAt: number;
}

export const jobsFolderOf = (home: string): string => join(home, 'conf', 'jobs');

/** Editors and Kubernetes keep their own files beside the jobs, under names that begin with a dot. */
export async function findJobFiles(folder: string): Promise<JobFile[]> {
  const names = await readdir(folder).catch((error: unknown) =>
    systemCodeOf(error) === 'ENOENT' ? [] : Promise.reject(error),
  );
  const paths = names.filter((name) => /^[^.].*\.ya?ml$/i.test(name)).map((name) => join(folder, name));
  return Promise.all(
    paths.sort().map(async (path) => {
      const { ino = 0, size = 0, ctimeMs = 0 } = (await stat(path).catch(() => undefined)) ?? {};
      return { path, stamp: `${ino} ${size} ${ctimeMs}`, changedAt: ctimeMs };
    }),
  );
}
