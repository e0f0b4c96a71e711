import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { isolate } from '../../scripts/iotdb/isolation.js';
import { projectPath } from '../../scripts/iotdb/paths.js';
import { createSandbox, Daemon } from '../../scripts/iotdb/sandbox.js';
import { isListening } from '../../scripts/iotdb/wait.js';

const OWNER = `
import { createSandbox, Daemon } from '${pathToFileURL(projectPath('scripts', 'iotdb', 'sandbox.ts'))}';
const { folder } = createSandbox();
const daemon = new Daemon(folder, 'server');
const server = 'const s = net.createServer().listen(0, "127.0.0.1", () => console.log("%s", s.address().port))';
daemon.spawn([process.execPath, '-e', server], folder, process.env);
await daemon.waitUntil(async () => daemon.output !== '');
console.log(JSON.stringify({ folder, port: Number(daemon.output) }));
`;

it.each(['SIGINT', 'SIGKILL'] as const)('leaves no process and no folder after %s', async (signal) => {
  const owner = spawn(process.execPath, ['--import=tsx', '--input-type=module', '-e', OWNER]);
  onTestFinished(() => void owner.kill());
  const { folder, port } = JSON.parse(String(await once(owner.stdout, 'data')));
  expect([existsSync(folder), await isListening(port)]).toEqual([true, true]);
  owner.kill(signal);
  await expect
    .poll(async () => [existsSync(folder), await isListening(port)], { timeout: 20_000 })
    .toEqual([false, false]);
});

it('reports the output of a process that exits while starting', async () => {
  const { folder, remove } = createSandbox();
  onTestFinished(remove);
  const daemon = new Daemon(folder, 'server');
  daemon.spawn([process.execPath, '-p', '"no room"'], folder, process.env);
  await expect(daemon.waitUntil(async () => false)).rejects.toThrow(
    'The server exited while starting:\nno room',
  );
});

it('gives an isolated command loopback and nothing else', (context) => {
  const command = isolate([process.execPath, '-p', 'Object.keys(os.networkInterfaces()).join()']);
  if (!command) return context.skip('this system has no user namespaces');
  expect(spawnSync(command[0], command.slice(1), { encoding: 'utf8' }).stdout).toBe('lo\n');
});
