// Builds an archive with Node.js and every dependency in it, for machines that reach no registry.
import { execFileSync, execSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { Command } from 'commander';
import { messageOf } from '../src/base/errors.js';
import { projectPath } from './iotdb/paths.js';

const root = projectPath();
const THIS_PLATFORM = `${process.platform}-${process.arch}`;
const NEEDED_ONLY_TO_BUILD = [
  'src',
  'tsconfig.json',
  '.npmrc',
  'node_modules/.bin',
  'node_modules/typescript',
];

const SHELL_LAUNCHER = `#!/bin/sh
case $0 in */*) self=$0 ;; *) self=./$0 ;; esac
while [ -L "$self" ]; do
  link=$(readlink "$self")
  case $link in /*) self=$link ;; *) self=\${self%/*}/$link ;; esac
done
root=\${self%/*}/..
exec "$root/runtime/node" "$root/dist/cli/main.js" "$@"
`;
const BATCH_LAUNCHER = '@"%~dp0..\\runtime\\node.exe" "%~dp0..\\dist\\cli\\main.js" %*\r\n';

const options = new Command('npm run archive --')
  .option('--out <folder>', 'where the archive goes', '.')
  .option('--platform <os-cpu>', 'such as linux-arm64 or win32-x64', THIS_PLATFORM)
  .option('--node <file>', 'the node binary of an unpacked Node.js release for that platform')
  .parse()
  .opts<{ out: string; platform: string; node?: string }>();
const [os, cpu] = options.platform.split('-');

const remove = (path: string): void => rmSync(path, { recursive: true, force: true });

function nodeBinary(): string {
  if (options.node) return resolve(options.node);
  const needsLibraries = Object.entries(process.config.variables).some(
    ([name, value]) => name.startsWith('node_shared') && String(value) === 'true',
  );
  if (options.platform === THIS_PLATFORM && !needsLibraries) return process.execPath;
  throw new Error(
    `This Node.js would not run on another ${options.platform} machine. Unpack a release from nodejs.org and give its binary with --node.`,
  );
}

function addProduct(folder: string): void {
  const listing = execSync('npm pack --dry-run --json', { cwd: root, encoding: 'utf8', stdio: 'pipe' });
  const packed: string[] = JSON.parse(listing)[0].files.map(({ path }: { path: string }) => path);
  // dist/ is compiled afresh, since that of a clone may be stale.
  for (const path of [...packed.filter((path) => !path.startsWith('dist/')), 'package-lock.json', '.npmrc']) {
    cpSync(join(root, path), join(folder, path));
  }
  execSync('npm ci --omit=dev --prefer-offline --no-audit --no-fund', { cwd: folder, stdio: 'pipe' });
  execFileSync(process.execPath, [join(folder, 'scripts/compile-once.mjs')], { stdio: 'inherit' });
  if (!existsSync(join(folder, 'dist'))) throw new Error('The sources did not compile.');
  for (const path of NEEDED_ONLY_TO_BUILD) remove(join(folder, path));
}

function dropOtherPlatforms(folder: string): void {
  const binaries = join(folder, 'node_modules/onnxruntime-node/bin/napi-v6');
  const platforms = readdirSync(binaries).flatMap((system) =>
    readdirSync(join(binaries, system)).map((processor) => `${system}-${processor}`),
  );
  if (!platforms.includes(`${os}-${cpu}`))
    throw new Error(`--platform must be one of ${platforms.join(', ')}.`);
  for (const other of platforms) if (other !== `${os}-${cpu}`) remove(join(binaries, ...other.split('-')));
}

function addNode(folder: string, binary: string): void {
  const windows = os === 'win32';
  cpSync(binary, join(folder, 'runtime', windows ? 'node.exe' : 'node'), { dereference: true });
  const licence = ['LICENSE', '../LICENSE', '../share/doc/nodejs/LICENSE']
    .map((path) => join(dirname(binary), path))
    .find(existsSync);
  if (licence) cpSync(licence, join(folder, 'runtime/LICENSE'), { dereference: true });
  else console.error(`No LICENSE lies beside ${binary}. Add that of Node.js before you pass the archive on.`);

  mkdirSync(join(folder, 'bin'));
  if (windows) writeFileSync(join(folder, 'bin/ainode.bat'), BATCH_LAUNCHER);
  else writeFileSync(join(folder, 'bin/ainode'), SHELL_LAUNCHER, { mode: 0o755 });
}

function build(staging: string): string {
  const binary = nodeBinary();
  const { name, version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const release = `${name}-${version}-${os}-${cpu}`;
  const folder = join(staging, release);
  addProduct(folder);
  dropOtherPlatforms(folder);
  addNode(folder, binary);
  mkdirSync(options.out, { recursive: true });
  const archive = resolve(options.out, `${release}.tgz`);
  // Unpacked by root, the files must not go to whoever has the builder's user id.
  const isGnu = execFileSync('tar', ['--version']).includes('GNU');
  const ownedByRoot = isGnu ? ['--owner=0', '--group=0'] : ['--uid=0', '--gid=0'];
  execFileSync('tar', ['-czf', archive, ...ownedByRoot, '--numeric-owner', '-C', staging, release]);
  return archive;
}

const staging = mkdtempSync(join(tmpdir(), 'ainode-archive-'));
try {
  console.log(build(staging));
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
} finally {
  remove(staging);
}
