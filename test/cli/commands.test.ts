import { execFile } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { NodeClient } from '../support/client.js';
import { nodeEnvironment, runCommand } from '../support/node.js';
import { scalerFiles } from '../support/onnx-models.js';
import { scratchFolder } from '../support/scratch.js';
import { createFrom, expectClose, ownNode, range, suiteNode } from '../node/support.js';

const inProject = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const run = promisify(execFile);
const suite = suiteNode({ ain_metrics_port: 0 });

describe('start', () => {
  it.skipIf(process.platform === 'win32')(
    'runs as a daemon through the scripts, which also stop it',
    async () => {
      const home = scratchFolder();
      const script = (name: string, ...args: string[]) =>
        run(inProject(`scripts/${name}-ainode.sh`), args, { env: nodeEnvironment(home) });
      onTestFinished(async () => void (await script('stop')));
      const port = Number(/127\.0\.0\.1:(\d+)/.exec((await script('start', '-d')).stdout)?.[1]);
      expect(await (await NodeClient.open(port, '2.0.5')).infer('naive_forecaster', [[1]])).toEqual([[1]]);
      expect((await runCommand(['status'], home)).stdout).toContain(`running on port ${port}`);
      expect((await script('stop')).stdout).toContain('Stopped');
      await expect(NodeClient.open(port, '2.0.5')).rejects.toThrow(/ECONNREFUSED/);
      expect((await script('stop')).stdout).toContain('No AINode is running');
    },
  );

  it.each([[['start']], [['start', '-d']]])(
    '%j ends with one line for a taken port or a bad setting',
    async (args) => {
      const cases = [
        [{ ain_rpc_port: suite.node.port }, /already in use.*ain_rpc_port/],
        [{ ain_workers: 'many' }, /AIN_WORKERS must be a whole number/],
      ] as const;
      for (const [settings, line] of cases) {
        const { code, stdout, stderr } = await runCommand(args, scratchFolder(), settings);
        expect([code, (stdout + stderr).trim().split('\n')]).toEqual([1, [expect.stringMatching(line)]]);
      }
    },
  );

  it('answers an open call before it stops', async () => {
    const node = await ownNode();
    const answer = node.client.blocks('stl_forecaster', [range(3000)], {}, [2000, 5]);
    await node.client.heartbeat();
    expect(await node.stop()).toBe(0);
    expect(await answer).toHaveLength(201);
  });

  it.skipIf(process.platform === 'win32')(
    'outlives its terminal under nohup, and the stop of another port',
    async () => {
      const node = await ownNode();
      process.kill(node.pid, 'SIGHUP');
      expect((await runCommand(['stop'], node.home, { ain_rpc_port: suite.node.port })).stdout).toContain(
        'No AINode',
      );
      expect(await node.client.infer('naive_forecaster', [[1]])).toEqual([[1]]);
    },
  );

  it('speaks TLS when it is turned on', async () => {
    const home = scratchFolder();
    const cert = join(home, 'node.crt');
    const key = join(home, 'node.key');
    await run('openssl', [
      'req',
      '-x509',
      '-newkey',
      'rsa:2048',
      '-nodes',
      '-subj',
      '/CN=node',
      '-out',
      cert,
      '-keyout',
      key,
    ]);
    const node = await ownNode(
      { ain_internal_ssl_enabled: true, ain_thrift_ssl_cert_file: cert, ain_thrift_ssl_key_file: key },
      home,
    );
    await expect((await node.connect()).heartbeat()).rejects.toThrow(/Lost/);
    const client = await node.connect('2.0.5', {
      tls: { ca: readFileSync(cert), checkServerIdentity: () => undefined },
    });
    expect(await client.infer('naive_forecaster', [[1]])).toEqual([[1]]);
  });
});

describe('check and convert', () => {
  const example = inProject('models/dlinear_example');

  it('check tells the shapes and the time, or the reason, and stores nothing', async () => {
    const home = scratchFolder({
      'wrong/config.yaml': 'configs: {input_shape: [96, 7], output_shape: [24, 7]}',
    });
    expect((await runCommand(['check', example], home)).stdout).toMatch(
      /input +\[96, 7\].*output +\[48, 7\].*ms per call/s,
    );
    copyFileSync(join(example, 'model.pt'), join(home, 'wrong', 'model.pt'));
    expect(await runCommand(['check', 'wrong'], home)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/48, 7\].*\[24, 7\]/),
    });
    expect(existsSync(join(home, 'data'))).toBe(false);
  });

  it('convert writes a file that gives the same numbers', async () => {
    const folder = scratchFolder({ 'config.yaml': readFileSync(join(example, 'config.yaml')) });
    expect(await runCommand(['convert', example], folder)).toMatchObject({ code: 0 });
    const input = range(7).map((column) => range(96, (row) => Math.sin(row / 4 + column)));
    const [original, converted] = await Promise.all(
      [example, folder].map(async (uri, index) => {
        await suite.node.client.create(`dlinear${index}`, uri);
        return (await suite.node.client.infer(`dlinear${index}`, input)).flat();
      }),
    );
    expectClose(converted, original, 1e-5);
  });

  it.each(['model.pt', 'config.yaml'])('convert never overwrites its own %s', async (name) => {
    const files = Object.fromEntries(
      ['model.pt', 'config.yaml'].map((file) => [file, readFileSync(join(example, file))]),
    );
    const folder = scratchFolder(files);
    expect(await runCommand(['convert', folder, '-o', name], folder)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Choose another output'),
    });
    expect(readFileSync(join(folder, name)).equals(files[name])).toBe(true);
  });
});

it('metrics count requests, errors and latency by model, and forget a dropped one', async () => {
  const { client, metricsPort, home } = suite.node;
  const metrics = async () =>
    (await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text()).split('\n');
  await createFrom(suite.node, 'watched', scalerFiles([1, 1], 2));
  await Promise.allSettled([
    client.infer('watched', [[1]]),
    client.infer('watched', [[1, 2]]),
    client.infer('mistyped', [[1]]),
  ]);
  expect(await metrics()).toEqual(
    expect.arrayContaining([
      'ainode_requests_total{model="watched"} 2',
      'ainode_request_errors_total{model="watched",code="invalid_input"} 1',
      'ainode_request_errors_total{model="(none)",code="model_not_found"} 1',
      'ainode_request_duration_seconds_count{model="watched"} 2',
      'ainode_model_state{model="sundial",state="INACTIVE"} 1',
      'ainode_queue_length 0',
      expect.stringMatching(/^process_resident_memory_bytes \d+/),
    ]),
  );
  expect(await runCommand(['drop', 'watched'], home)).toMatchObject({ code: 0 });
  expect((await metrics()).filter((line) => line.includes('watched'))).toEqual([]);
});
