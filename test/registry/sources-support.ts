import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { SILENT_LOG } from '../../src/base/log.js';
import { openSource, type SourceOptions } from '../../src/registry/sources/index.js';
import { scratchFolder } from '../support/scratch.js';

/** Opens a source for one test. Each fetch also checks that it leaves the whole file or nothing. */
export function open(uri: string, options: Partial<SourceOptions> = {}) {
  const source = openSource(uri, {
    home: scratchFolder(),
    env: {},
    maxFileBytes: 2 ** 26,
    log: SILENT_LOG,
    ...options,
  });
  onTestFinished(() => source.close());
  async function text(name: string): Promise<string | undefined> {
    const folder = scratchFolder();
    let found = false;
    try {
      found = await source.fetchFile(name, join(folder, 'copy'));
    } finally {
      expect(readdirSync(folder)).toEqual(found ? ['copy'] : []);
    }
    return found ? readFileSync(join(folder, 'copy'), 'utf8') : undefined;
  }
  return { ...source, text };
}

export const fetchText = async (uri: string, name: string, options?: Partial<SourceOptions>) =>
  open(uri, options).text(name);

export const expectFailure = (attempt: Promise<unknown>, code: string, message: RegExp) =>
  expect(attempt).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
