import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../support/scratch.js';
import { expectFailure, fetchText, open } from './sources-support.js';

describe('local sources', () => {
  it('takes every way to name a folder', async () => {
    const home = scratchFolder({ 'a/模型 #1/f': 'content', '100%20/f': 'content' });
    const folder = join(home, 'a', '模型 #1');
    const uris = [
      folder,
      ` ${folder}/ `,
      pathToFileURL(folder).href,
      `FILE://localhost${folder}`,
      `file:${folder}`,
    ];
    uris.push(
      'file://./a/模型 #1',
      'file://a/模型%20%231/',
      './a/模型 #1',
      'a\\模型 #1',
      'file://./100%20',
      '100%20',
    );
    for (const uri of uris) expect(await fetchText(uri, 'f', { home }), uri).toBe('content');
  });

  it('copies large, empty and nested files, and tells a missing one', async () => {
    const large = 'abcdefg'.repeat(300_000);
    const source = open(scratchFolder({ large, empty: '', 'sub/f': 'nested' }));
    expect(source.remote).toBe(false);
    expect((await source.text('large')) === large).toBe(true);
    const names = ['empty', './sub/f', 'sub\\f', 'none', 'empty/f'];
    expect(await Promise.all(names.map(source.text))).toEqual(['', 'nested', 'nested', undefined, undefined]);
  });

  it.each([
    ['file://./missing', /does not exist.*relative path starts at/],
    ['file://./m/f', /is a file/],
    ['file://', /names no folder/],
    ['', /names no folder/],
    ['file://./m%00', /does not exist/],
    ['m\0', /control characters/],
    ['s3://key:secret@bucket/m', /^The scheme "s3" is not supported/],
    ['file:///C:/models/m', process.platform === 'win32' ? /does not exist/ : /Windows path/],
  ])('refuses %j', async (uri, message) => {
    await expectFailure(fetchText(uri, 'f', { home: scratchFolder({ 'm/f': '' }) }), 'invalid_uri', message);
  });

  it.each(['../secret', 'a/../../secret', '..\\secret', '/secret', 'C:secret', '', '.', 'a\0'])(
    'refuses the name %j',
    async (name) => {
      const home = scratchFolder({ secret: 'x', 'm/a/f': '' });
      await expectFailure(fetchText('m', name, { home }), 'invalid_model', /inside the model's folder/);
    },
  );

  it('follows links only within the folder, and reads only regular files', async () => {
    const home = scratchFolder({ 'm2/secret': 'x', 'm/sub/f': 'inside' });
    for (const [name, target] of Object.entries({
      good: 'sub/f',
      out: '../m2/secret',
      up: '../m2',
      loop: 'loop',
    })) {
      symlinkSync(target, join(home, 'm', name));
    }
    symlinkSync('m', join(home, 'current'));
    execFileSync('mkfifo', [join(home, 'm/pipe')]);
    const source = open('current', { home });
    expect(await source.text('good')).toBe('inside');
    for (const name of ['out', 'up/secret'])
      await expectFailure(source.text(name), 'invalid_uri', /leads out/);
    for (const name of ['sub', 'pipe'])
      await expectFailure(source.text(name), 'invalid_uri', /not a regular file/);
    await expectFailure(source.text('loop'), 'invalid_uri', /ELOOP/);
  });

  it("follows a Hugging Face snapshot's links into the blobs only", async () => {
    const home = scratchFolder({ 'models--a--b/blobs/1': 'own', 'blobs/ab/cd': 'shared', token: 'x' });
    const snapshot = join(home, 'models--a--b/snapshots/rev');
    mkdirSync(snapshot, { recursive: true });
    symlinkSync('../../blobs/ab/cd', join(home, 'models--a--b/blobs/2'));
    for (const [name, target] of Object.entries({ a: 'blobs/1', b: 'blobs/2', c: '../token' })) {
      symlinkSync(`../../${target}`, join(snapshot, name));
    }
    const source = open(snapshot);
    expect([await source.text('a'), await source.text('b')]).toEqual(['own', 'shared']);
    await expectFailure(source.text('c'), 'invalid_uri', /leads out/);
  });

  it('matches the trusted pattern against the real folder', async () => {
    const home = scratchFolder({ 'good/m/f': 'trusted', 'other/f': 'x' });
    symlinkSync('../other', join(home, 'good/link'));
    for (const trustedPattern of [new RegExp(`^file://${home}/good/.*$`), /^file:\/\/\.\/good\/.*$/]) {
      expect(await fetchText('good/m', 'f', { home, trustedPattern })).toBe('trusted');
      for (const uri of [
        'other',
        'missing',
        'file://./good/../other',
        'file://./good/%2e%2e/other',
        'good/link',
      ]) {
        await expectFailure(
          fetchText(uri, 'f', { home, trustedPattern }),
          'invalid_uri',
          /ain_trusted_uri_pattern/,
        );
      }
    }
  });

  it('refuses a file past the limit, an LFS pointer, a bad destination and a cancelled copy', async () => {
    const folder = scratchFolder({ f: '12345', pointer: 'version https://git-lfs.github.com/spec/v1\n' });
    expect(await fetchText(folder, 'f', { maxFileBytes: 5 })).toBe('12345');
    await expectFailure(
      fetchText(folder, 'f', { maxFileBytes: 4 }),
      'limit_exceeded',
      /ain_max_model_file_mb/,
    );
    await expectFailure(fetchText(folder, 'pointer'), 'invalid_uri', /git lfs pull/);
    await expectFailure(
      open(folder).fetchFile('f', join(folder, 'f/copy')),
      'unavailable',
      /Cannot store copy/,
    );
    await expectFailure(fetchText(folder, 'f', { signal: AbortSignal.abort() }), 'cancelled', /cancelled/);
  });
});
