// Makes dist/ where it is missing: while npm prepares a git URL, or at the first start where it ran no scripts.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
// Type declarations are development dependencies, so nothing is checked.
const OPTIONS = ['--noCheck', '--types', 'null', '--incremental', 'false', '--tsBuildInfoFile', 'null'];

function compile() {
  const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  // dist/ appears whole, even if this is interrupted or two nodes start at once.
  const staging = `${dist}.${process.pid}`;
  mkdirSync(staging, { recursive: true });
  try {
    const { status, stdout } = spawnSync(process.execPath, [
      compiler,
      '-p',
      root,
      '--outDir',
      staging,
      ...OPTIONS,
    ]);
    if (status !== 0) throw new Error(String(stdout));
    if (!existsSync(dist)) renameSync(staging, dist);
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

// A failure does not fail npm: the package holds its sources, and the first start tries again.
try {
  if (!existsSync(dist)) compile();
} catch (error) {
  console.error(`ainode is not compiled yet: ${error.message.split('\n')[0]}`);
}
