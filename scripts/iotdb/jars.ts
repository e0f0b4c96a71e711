import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { stripVTControlCharacters } from 'node:util';
import { projectPath } from './paths.js';
import { withProgress } from './progress.js';

const CACHED_JARS = projectPath('.cache', 'iotdb-2.0.1-beta');

export const JAVA = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', 'java') : 'java';

/** The folder of IoTDB's jars: those of `IOTDB_HOME`, else our own, which Maven fetches the first time. */
export async function findJars(): Promise<string> {
  if (spawnSync(JAVA, ['-version']).status !== 0) {
    throw new Error(`Could not run ${JAVA}. IoTDB needs Java 11 or later, on PATH or in JAVA_HOME.`);
  }
  if (process.env.IOTDB_HOME) return distributionJars(process.env.IOTDB_HOME);
  if (!existsSync(CACHED_JARS)) await withProgress('Fetching IoTDB 2.0.1-beta through Maven', fetchJars);
  return CACHED_JARS;
}

function distributionJars(home: string): string {
  const folder = resolve(home, 'lib');
  const names = existsSync(folder) ? readdirSync(folder) : [];
  for (const prefix of ['iotdb-confignode', 'iotdb-server']) {
    if (names.some((name) => name.startsWith(prefix))) continue;
    throw new Error(
      `IOTDB_HOME is set, but ${folder} has no ${prefix} jar. Point it at an unpacked IoTDB, or unset it.`,
    );
  }
  return folder;
}

async function fetchJars(setDetail: (detail: string) => void): Promise<void> {
  mkdirSync(dirname(CACHED_JARS), { recursive: true });
  const partial = mkdtempSync(`${CACHED_JARS}.partial-`);
  const discard = (): void => rmSync(partial, { recursive: true, force: true });
  process.once('exit', discard);

  // No settings file is named, so the user's mirrors and proxies apply.
  const maven = spawn('mvn', ['--batch-mode', 'dependency:copy-dependencies'], {
    cwd: projectPath('scripts', 'iotdb'),
    env: { ...process.env, IOTDB_JARS: partial },
    stdio: ['ignore', 'pipe', 'pipe'],
    shell: process.platform === 'win32',
  });
  const stopMaven = (): boolean => maven.kill();
  process.prependOnceListener('exit', stopMaven);
  const errors: string[] = [];
  let files = 0;
  createInterface(maven.stderr).on('line', (line) => errors.push(stripVTControlCharacters(line)));
  createInterface(maven.stdout).on('line', (line) => {
    if (line.includes('Downloaded from')) setDetail(`${++files} files`);
    if (line.includes('[ERROR]')) errors.push(line);
  });
  const [code] = await once(maven, 'close').catch(() => {
    throw new Error('Could not run mvn. Install Maven, or set IOTDB_HOME to an unpacked IoTDB.');
  });
  if (code !== 0) {
    throw new Error(
      `Maven could not fetch IoTDB. Check its mirror and proxy, or set IOTDB_HOME to an unpacked IoTDB.\n${errors.filter(Boolean).slice(0, 3).join('\n')}`,
    );
  }
  // Another run may have been quicker.
  if (!existsSync(CACHED_JARS)) renameSync(partial, CACHED_JARS);
}
