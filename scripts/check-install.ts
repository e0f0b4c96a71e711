// Installs the working tree by the routes that users take, outside the checkout, and has each installation
// serve an ONNX model. `--all` runs every combination; without it, each route and each npm runs at least once.
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { messageOf } from '../src/base/errors.js';
import { Graph } from '../src/onnx/graph.js';
import { NodeClient } from '../test/support/client.js';
import { nodeEnvironment } from '../test/support/node.js';
import { writeOnnxModel } from './demo/models.js';
import { projectPath } from './iotdb/paths.js';
import { freePorts, isListening, waitFor } from './iotdb/wait.js';

/** The npm on the PATH, and the one that comes with Node.js 20. */
type Npm = 'own' | '10';
type Route = 'tarball' | 'git URL';

const scratch = mkdtempSync(join(tmpdir(), 'ainode-install-'));
const repository = join(scratch, 'repository');
const model = join(scratch, 'model');
const newFolder = (): string => mkdtempSync(join(scratch, 'route-'));

// onnxruntime-node's install script obeys this proxy, so it finds a closed network wherever this runs.
let downloadAttempts = 0;
const closedNetwork = createServer((socket) => {
  downloadAttempts++;
  socket.destroy();
});
await once(closedNetwork.listen(0, '127.0.0.1'), 'listening');

/** What `npm run` and this project's .npmrc have added would hide the very faults that are looked for. */
const NOT_A_USERS =
  /^(npm_(config_(ignore_scripts|local_prefix)$|package_|lifecycle_|execpath)|.*onnxruntime|GIT_(DIR|INDEX))/i;
const userEnvironment = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !NOT_A_USERS.test(name))),
  GLOBAL_AGENT_HTTP_PROXY: `http://127.0.0.1:${(closedNetwork.address() as AddressInfo).port}`,
  npm_config_audit: 'false',
  npm_config_prefer_offline: 'true',
};

async function run(cwd: string, command: string, args: string[], npm: Npm = 'own'): Promise<string> {
  const folders = (process.env.PATH ?? '')
    .split(delimiter)
    .filter((folder) => !folder.startsWith(projectPath()));
  const PATH = [...(npm === '10' ? [join(scratch, 'npm/node_modules/.bin')] : []), ...folders].join(
    delimiter,
  );
  const { stdout, stderr } = await promisify(execFile)(command, args, {
    cwd,
    env: { ...userEnvironment, PATH },
  });
  assert.doesNotMatch(stderr, /Unknown \w+ config/);
  return stdout.trim();
}

async function prepare(): Promise<void> {
  const files = (await run(projectPath(), 'git', ['ls-files', '-zco', '--exclude-standard'])).split('\0');
  for (const file of files.filter((name) => name && existsSync(projectPath(name)))) {
    cpSync(projectPath(file), join(repository, file));
  }
  const author = ['-c', 'user.name=check', '-c', 'user.email=check@localhost', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], [...author, 'commit', '-qm', 'Check']])
    await run(repository, 'git', args);

  mkdirSync(join(scratch, 'npm'));
  await run(scratch, 'npm', ['install', '--prefix', 'npm', 'npm@10.8.2']);
  assert.match(await run(scratch, 'npm', ['--version'], '10'), /^10\./);

  const graph = new Graph();
  const rows = graph.input('rows', 'float32', [3, 1]);
  graph.output('squares', graph.op('Mul', [rows, rows]), 'float32', [3, 1]);
  writeOnnxModel(model, 'configs:\n  input_shape: [3, 1]\n  output_shape: [3, 1]\n', graph);
}

async function expectToServe(ainode: string, overrides: Record<string, string> = {}): Promise<void> {
  const [port] = await freePorts(1);
  const home = newFolder();
  const node = spawn(ainode, ['start'], {
    cwd: home,
    env: nodeEnvironment(home, { ain_rpc_port: port, ...overrides }),
  });
  let output = '';
  for (const stream of [node.stdout, node.stderr]) stream.on('data', (text) => (output += text));
  await once(node, 'spawn');
  const exited = once(node, 'exit');
  try {
    await waitFor('the node', () => (node.exitCode === null ? isListening(port) : assert.fail(output)));
    const client = await NodeClient.open(port, '2.0.5');
    await client.create('squares', pathToFileURL(model).href);
    assert.deepEqual(await client.infer('squares', [[1, 2, 3]]), [[1, 4, 9]]);
    client.close();
  } finally {
    node.kill();
    await exited;
  }
  assert.equal(node.exitCode, 0, output);
}

async function installedClone(npm: Npm): Promise<string> {
  const clone = newFolder();
  await run(scratch, 'git', ['clone', '-q', repository, clone]);
  await run(clone, 'npm', ['ci'], npm);
  return clone;
}

async function checkPackage(route: Route, npm: Npm, ...flags: string[]): Promise<void> {
  let source = `git+${pathToFileURL(repository).href}`;
  if (route === 'tarball') {
    const clone = await installedClone(npm);
    // Type checking is the slow part of a build, and is not what is checked here.
    await run(clone, 'npm', ['run', 'build', '--', '--noCheck'], npm);
    source = join(clone, await run(clone, 'npm', ['pack'], npm));
  }
  const folder = newFolder();
  // Without a prefix, npm would install into any project above the empty folder.
  await run(folder, 'npm', ['install', '--prefix', '.', source, ...flags], npm);
  await expectToServe(join(folder, 'node_modules/.bin/ainode'));
}

async function checkArchive(): Promise<void> {
  const archive = await run(projectPath(), 'npm', ['run', '--silent', 'archive', '--', '--out', newFolder()]);
  const folder = newFolder();
  await run(folder, 'tar', ['-xzf', archive]);
  // With an empty PATH, no Node.js of this machine can stand in.
  await expectToServe(join(folder, readdirSync(folder)[0], 'bin/ainode'), { PATH: newFolder() });
}

const USUAL: Parameters<typeof checkPackage>[] = [
  ['git URL', '10'],
  ['git URL', 'own', '--ignore-scripts'],
  ['tarball', 'own'],
];
const FURTHER: typeof USUAL = [
  ['git URL', 'own'],
  ['git URL', '10', '--ignore-scripts'],
  ['tarball', '10'],
  ['tarball', '10', '--ignore-scripts'],
  ['tarball', 'own', '--ignore-scripts'],
];
const checks = [...USUAL, ...(process.argv.includes('--all') ? FURTHER : [])]
  .map(([route, npm, ...flags]) => ({
    name: [route, `npm ${npm}`, ...flags].join(', '),
    check: () => checkPackage(route, npm, ...flags),
  }))
  .concat({ name: 'archive', check: checkArchive });

async function workOffChecks(): Promise<void> {
  for (let next = checks.shift(); next; next = checks.shift()) {
    const started = Date.now();
    try {
      await next.check();
      console.log(`ok      ${next.name} (${Math.round((Date.now() - started) / 1000)} s)`);
    } catch (error) {
      console.error(`FAILED  ${next.name}: ${messageOf(error)}`);
      process.exitCode = 1;
    }
  }
}

try {
  await prepare();
  await Promise.all([workOffChecks(), workOffChecks()]);
  assert.equal(downloadAttempts, 0, 'An install script tried to download from outside the registry.');
} finally {
  closedNetwork.close();
  rmSync(scratch, { recursive: true, force: true });
}
// A client of a failed check may still be connected.
process.exit();
