import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createFrom, ownNode, storedPaths } from '../node/support.js';
import { runCommand, temporaryFolder } from '../support/node.js';
import { scalerFiles, writeFolder } from '../support/onnx-models.js';
import { scratchFolder } from '../support/scratch.js';

const writeSettings = (home, text) => writeFolder(join(home, 'conf'), { 'iotdb-ainode.properties': text });

/** A ConfigNode that is not up: it closes every connection. */
async function absentConfigNode() {
  const server = net.createServer((socket) => socket.destroy());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return {
    ain_standalone: false,
    ain_seed_config_node: `127.0.0.1:${(server.address() as net.AddressInfo).port}`,
  };
}

async function expectFoundAndStopped(node, overrides = {}) {
  const status = await runCommand(['status', '--check'], node.home, overrides);
  expect(status).toMatchObject({ code: 0, stdout: expect.stringContaining(`as process ${node.pid}`) });
  expect(await runCommand(['stop'], node.home, overrides)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Stopped'),
  });
  await node.exited;
  return status.stdout;
}

describe('stop and status find the node', () => {
  it('when its settings have broken, even those of its folders', async () => {
    const home = temporaryFolder();
    writeSettings(home, 'ain_system_dir=system\nain_models_dir=mine\n');
    const node = await ownNode({}, home);
    await createFrom(node, 'kept', scalerFiles([1, 1], 2));
    writeSettings(
      home,
      'ain_sytem_dir=system\nain_models_dir\nain_workers=tow\nain_internal_ssl_enabled=true\n',
    );
    expect((await runCommand(['status'], home)).stdout).toMatch(/^kept .* ACTIVE/m);
    expect(await expectFoundAndStopped(node)).toMatch(
      /line 2: ain_models_dir has no value.*line 3: ain_workers.*Did you mean ain_system_dir/s,
    );
  });

  const canMount = process.platform === 'linux' && spawnSync('unshare', ['-rm', 'true']).status === 0;

  it.runIf(canMount || process.env.CI).each([
    ['full', 'size=4k', 'head -c 4096 /dev/zero > "$0/filler"', 'ENOSPC'],
    ['read-only', 'ro', 'true', 'EROFS'],
  ])('when its disk was %s at the start', async (_, options, prepare, code) => {
    const folder = scratchFolder();
    const script = `mount -t tmpfs -o ${options} tmpfs "$0" && ${prepare} && echo mounted && exec cat`;
    const holder = spawn('unshare', ['-rm', 'sh', '-c', script, folder]);
    onTestFinished(() => void holder.kill());
    await once(holder.stdout, 'data');
    const disk = `/proc/${holder.pid}/root${folder}`;
    const settings = { ain_system_dir: disk, ain_models_dir: disk, ain_logs_dir: disk, TMPDIR: disk };
    const node = await ownNode(settings);
    await expectFoundAndStopped(node, settings);
    expect(node.output).toContain(`Cannot write the pid file (${code}`);
  });

  it('and not one that a variable gave another system folder, or one of another home', async () => {
    const node = await ownNode({ ain_system_dir: 'first' });
    for (const [home, folder] of [
      [node.home, 'second'],
      [scratchFolder(), 'first'],
    ]) {
      expect((await runCommand(['stop'], home, { ain_system_dir: folder })).stdout).toContain('No AINode');
    }
    expect(await node.client.infer('naive_forecaster', [[1]])).toEqual([[1]]);
  });
});

it('status --check tells a node that has not joined from one that is not running', async () => {
  const node = await ownNode(await absentConfigNode());
  expect(await runCommand(['status', '--check'], node.home)).toMatchObject({
    code: 2,
    stdout: expect.stringMatching(/has not joined its cluster.*ain_seed_config_node/),
  });
  await node.stop('SIGKILL');
  mkdirSync(join(node.home, 'data/ainode/system'), { recursive: true });
  writeFileSync(join(node.home, 'data/ainode/system/system.properties'), 'ainode_id=x');
  expect(await runCommand(['status', '--check'], node.home)).toMatchObject({
    code: 3,
    stdout: expect.stringMatching(/not running.*no valid ainode_id/s),
  });
});

it('a second start says that the node runs, and stop -t takes only the one that it names', async () => {
  const node = await ownNode({ ain_metrics_port: 0 });
  const { home, port } = node;
  const same = { ain_rpc_port: port, ain_metrics_port: node.metricsPort! };
  for (const flags of ['-n', '-d -i /usr/bin/python3 -r -n']) {
    expect(await runCommand(['start', ...flags.split(' ')], home, same)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`already running, on port ${port} as process ${node.pid}`),
    });
  }
  for (const target of ['127.0.0.1:1', `192.0.2.1:${port}`]) {
    expect(await runCommand(['stop', '-t', target], home)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`Its port here is ${port}`),
    });
  }
  expect(
    (await runCommand(['stop', '-r', '-i', 'python', '-t', `2/127.0.0.1:${port}`], home)).stdout,
  ).toContain('Stopped');
});

it('the log and status warn while the login is root', async () => {
  const root = await ownNode();
  const reader = await ownNode({ ain_cluster_ingress_username: 'reader' });
  for (const node of [root, reader]) {
    // What counts is the login that the node was started with.
    const settings = { ain_cluster_ingress_username: node === root ? 'reader' : 'root' };
    const { stdout } = await runCommand(['status', '--check'], node.home, settings);
    expect([stdout, node.output].map((text) => text.includes('as root'))).toEqual([
      node === root,
      node === root,
    ]);
  }
});

it('the log names the model, caller and reason of a failed call, and tells an HTTP probe its port', async () => {
  const node = await ownNode();
  await expect(node.client.infer('arima', [[1, 2, 3]], { ordr: '1 1 1' })).rejects.toThrow();
  await expect(fetch(`http://127.0.0.1:${node.port}/healthz`)).rejects.toThrow();
  await expect.poll(() => node.output).toContain('ain_metrics_port');
  const line = node.output.split('\n').find((text) => text.includes('ordr'));
  expect(line).toContain('arima');
  expect(line).toContain('127.0.0.1');
  expect(node.output).not.toContain('ain_max_frame_mb');
});

it('a closed SQL port names its setting', async () => {
  const server = net.createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as net.AddressInfo;
  await once(server.close(), 'close');
  expect(
    await runCommand(['train', 'root.plant.**', '-o', 'out'], scratchFolder(), {
      ain_cluster_ingress_port: port,
    }),
  ).toMatchObject({ code: 1, stderr: expect.stringContaining('ain_cluster_ingress_port') });
});

it('a restored file serves with no restart, and drop says that a node was serving it', async () => {
  const node = await ownNode();
  await createFrom(node, 'mended', scalerFiles([1, 1], 2));
  const file = storedPaths(node).find((path) => path.endsWith('model.onnx'))!;
  const sound = readFileSync(file);
  for (const damaged of [sound.subarray(1), sound.toReversed()]) {
    writeFileSync(file, damaged);
    await expect(node.client.infer('mended', [[1]])).rejects.toThrow(`Restore ${file}`);
  }
  writeFileSync(file, sound);
  expect(await node.client.infer('mended', [[1]])).toEqual([[2]]);
  expect((await runCommand(['drop', 'mended'], node.home)).stdout).toContain(
    `running on port ${node.port} was serving it`,
  );
});
