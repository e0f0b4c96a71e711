// Makes a fresh clone ready to run: installs the packages if any is missing or outdated, then builds.
// Plain JavaScript, since nothing is installed yet.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const readJson = (...parts) => JSON.parse(readFileSync(join(root, ...parts), 'utf8'));

function run(commandLine) {
  console.error(`Setting up: ${commandLine}`);
  // Through the shell, as npm is a batch file on Windows. Its words stay out of the output of what runs next.
  const { status } = spawnSync(commandLine, { cwd: root, stdio: ['ignore', 2, 2], shell: true });
  if (status !== 0) process.exit(status ?? 1);
}

function matchesLockFile() {
  const { packages } = readJson('package-lock.json');
  const { dependencies, devDependencies } = readJson('package.json');
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const folder = `node_modules/${name}`;
    const isInstalled = existsSync(join(root, folder, 'package.json'));
    return isInstalled && readJson(folder, 'package.json').version === packages[folder]?.version;
  });
}

const OPTIONS = '--include=dev --no-audit --no-fund';

// `npm ci` begins by deleting node_modules, so it is for a clone that has none.
if (!existsSync(join(root, 'node_modules'))) run(`npm ci ${OPTIONS}`);
else if (!matchesLockFile()) run(`npm install --no-save ${OPTIONS}`);
run('npm run --silent build');
