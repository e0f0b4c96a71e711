import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { LogFile } from '../../src/node/log-file.js';
import { createLogger } from '../../src/node/logging.js';
import { scratchFolder } from '../support/scratch.js';

async function start(secrets: string[] = [], directory = scratchFolder()) {
  let terminal = '';
  const write = vi.spyOn(process.stdout, 'write').mockImplementation((text) => Boolean((terminal += text)));
  const { log, close } = await createLogger({ directory, level: 'info', secrets, console: true });
  onTestFinished(() => close().then(() => write.mockRestore()));
  const path = join(directory, 'ainode.log');
  const file = () => readFileSync(path, 'utf8');
  const records = () =>
    file()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  return { log, path, file, records, terminal: () => terminal };
}

describe('logging', () => {
  it('writes JSON to the file and a readable line to the terminal, from the level up', async () => {
    const { log, records, terminal } = await start();
    log.debug('hidden');
    log.info({ model: 'pump', rows: 96n }, '100% ready');
    log.error({ err: new Error('broken') }, 'Failed');
    expect(records()).toMatchObject([
      { level: 'info', msg: '100% ready', model: 'pump', rows: 96 },
      { level: 'error', err: { message: 'broken' } },
    ]);
    expect(terminal()).toMatch(
      /^\d{4}-\S+Z INFO {2}100% ready model="pump" rows=96\n\S+ ERROR Failed\n +Error: broken\n/,
    );
  });

  it('never writes a secret or the credentials of a URL', async () => {
    const secret = 'se"cr\\et ü';
    const { log, file, terminal } = await start([secret, 'info']);
    log.info(
      { nested: [{ text: `a ${secret}` }], password: 'cr1' },
      `in a URL: ${encodeURIComponent(secret)}`,
    );
    log.warn(
      { err: new Error('outer', { cause: new Error(secret) }) },
      'https://me:cr@2@host/a?Signature=cr3 failed',
    );
    log.info('https://me:x/cr4@host/ and http://host:81/a@v1');
    for (const output of [file(), terminal()]) {
      expect(output).not.toContain('cr');
      expect(output).toContain('http://host:81/a@v1');
      expect(output).toContain('https://***@host/a?*** failed');
    }
    expect(file()).toContain('"level":"info"');
  });

  it("keeps a user's text from forging lines or steering the terminal", async () => {
    const { log, terminal } = await start();
    log.info({ level: 'odd', time: 'never' }, 'a\n2026 ERROR forged\x1b[2J\r');
    expect(terminal()).toMatch(/^\d{4}-\S+Z INFO {2}a\n {4}2026 ERROR forged\?\[2J\?\n$/);
  });

  it.skipIf(!existsSync('/dev/full'))('outlives a full disk, and says what was lost', async () => {
    const { log, path, records, terminal } = await start();
    symlinkSync('/dev/full', path);
    for (const message of ['one', 'two']) log.info(message);
    expect(terminal().match(/Cannot write the log file \(ENOSPC/g)).toHaveLength(1);
    rmSync(path);
    log.info('three');
    expect(records().map(({ msg }) => msg)).toEqual(['2 log lines could not be written.', 'three']);
  });

  it('starts a new file when its folder is deleted', async () => {
    const directory = scratchFolder();
    const { log, records } = await start([], directory);
    log.info('before');
    rmSync(directory, { recursive: true });
    log.info('after');
    expect(records()).toMatchObject([{ msg: 'after' }]);
  });

  it('rotates full files and drops the oldest, also when two processes share the folder', () => {
    const directory = scratchFolder();
    const writers = [0, 1].map(() => new LogFile(directory, { maxBytes: 4, keep: 2 }));
    for (let line = 1; line <= 7; line++) writers[line % 2].append(`${line}\n`);
    for (const writer of writers) writer.close();
    const contents = readdirSync(directory).map((name) => [
      name,
      readFileSync(join(directory, name), 'utf8'),
    ]);
    expect(Object.fromEntries(contents)).toEqual({
      'ainode.log': '7\n',
      'ainode.1.log': '5\n6\n',
      'ainode.2.log': '3\n4\n',
    });
  });
});
