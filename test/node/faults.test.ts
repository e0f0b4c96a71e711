import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import type { TProtocol } from 'thrift';
import { describe, expect, it, onTestFinished } from 'vitest';
import { isRunning } from '../../src/base/processes.js';
import { RENEW_MS } from '../../src/registry/store/owner.js';
import { framesTo, protocolClass } from '../../src/iotdb/wire/thrift.js';
import { blockOf, CLIENTS, frameOf } from '../support/client.js';
import { runCommand, temporaryFolder, type TestNode } from '../support/node.js';
import { counterFiles, scalerFiles, writeFolder } from '../support/onnx-models.js';
import { exchange, framed, readMessage } from '../support/recordings.js';
import { scratchFolder } from '../support/scratch.js';
import { createFrom, modelsDirOf, ownNode, range, storedPaths, suiteNode } from './support.js';

const expectServing = async ({ client }: TestNode) =>
  expect(await client.infer('naive_forecaster', [[1, 2]])).toEqual([[2]]);
const noise = range(200_000, (row) => Math.sin(row * row));
/** Hours of work for a worker. */
const endless = ({ client }: TestNode) => client.blocks('arima', [noise], { order: '3 1 3' }, [100_000, 1]);
const childrenOf = ({ pid }: TestNode) =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
const linux = process.platform === 'linux';

async function gauge(node: TestNode, name: string) {
  const text = await (await fetch(`http://127.0.0.1:${node.metricsPort}/metrics`)).text();
  return Number(new RegExp(`^${name} (\\d+)`, 'm').exec(text)?.[1]);
}
const untilRunning = (node: TestNode, tasks: number) =>
  expect.poll(() => gauge(node, 'ainode_tasks_running'), { timeout: 20_000 }).toBe(tasks);

describe('workers', () => {
  it('that run out of memory fail their own request, and are replaced', async () => {
    const node = await ownNode({ ain_workers: 1, ain_worker_heap_mb: 16 });
    const falling = frameOf([new Float64Array(3e6)]);
    falling.times.reverse().fill(0n, 0, 2);
    await expect(node.client.infer('naive_forecaster', falling)).rejects.toThrow(
      /out of memory.*ain_worker_heap_mb/,
    );
    await expectServing(node);
  });

  it.runIf(linux)('that die fail their own request, and are replaced', async () => {
    const node = await ownNode({ ain_metrics_port: 0 });
    await createFrom(node, 'counter', counterFiles());
    const doomed = expect(node.client.infer('counter', [[1e15]])).rejects.toThrow(/ended with SIGKILL/);
    await untilRunning(node, 1);
    for (const pid of childrenOf(node)) process.kill(pid, 'SIGKILL');
    await doomed;
    expect(await node.client.infer('counter', [[3]])).toEqual([[3]]);
  });

  it.runIf(linux)('do not outlive a node that is killed', async () => {
    const node = await ownNode({ ain_metrics_port: 0 });
    await createFrom(node, 'counter', counterFiles());
    node.client.infer('counter', [[1e15]]).catch(() => {});
    await untilRunning(node, 1);
    await sleep(300);
    const [pid] = childrenOf(node);
    expect(isRunning({ pid })).toBe(true);
    await node.stop('SIGKILL');
    await expect.poll(() => isRunning({ pid }), { timeout: 10_000 }).toBe(false);
  });

  it('are really stopped when a request is past its time', async () => {
    const node = await ownNode({ ain_workers: 1, ain_request_timeout_s: 3, ain_metrics_port: 0 });
    await createFrom(node, 'counter', counterFiles());
    const requests = [endless(node), node.client.infer('counter', [[1e15]])];
    await Promise.all(
      requests.map((request) => expect(request).rejects.toThrow(/timed out.*ain_request_timeout_s/)),
    );
    await untilRunning(node, 0);
    await expectServing(node);
  });

  it('drop the other shares of a request once one has failed', async () => {
    const node = await ownNode({ ain_workers: 2, ain_metrics_port: 0 });
    const spoilt = [Infinity, ...noise];
    await expect(node.client.blocks('arima', [spoilt], { order: '3 1 3' }, [100_000, 1])).rejects.toThrow(
      /infinite/,
    );
    await untilRunning(node, 0);
  });

  it('leave heartbeats and small calls alone, queue up to the limit, and drop what nobody waits for', async () => {
    const node = await ownNode({ ain_workers: 1, ain_max_queue: 1, ain_metrics_port: 0 });
    const other = await node.connect();
    const abandoned = endless(node).catch((error) => error);
    await untilRunning(node, 1);
    const leaving = await node.connect();
    const waiting = leaving
      .blocks('arima', [noise], { order: '3 1 3' }, [100_000, 1])
      .catch((error) => error);
    await expect.poll(() => gauge(node, 'ainode_queue_length'), { timeout: 20_000 }).toBe(1);
    await expect(other.blocks('arima', [noise], { order: '3 1 3' }, [100_000, 1])).rejects.toThrow(
      /busy.*ain_max_queue/,
    );
    expect(await other.infer('naive_forecaster', [[1, 2]])).toEqual([[2]]);
    expect((await other.heartbeat(true)).loadSample?.freeDiskSpace).toBeGreaterThan(0);
    node.client.close();
    leaving.close();
    await Promise.all([abandoned, waiting]);
    await untilRunning(node, 0);
    expect(await gauge(node, 'ainode_queue_length')).toBe(0);
  });
});

describe('a client', () => {
  const suite = suiteNode({
    ain_stall_timeout_s: 0.5,
    ain_max_frame_mb: 1,
    ain_max_rows: 1000,
    ain_max_columns: 3,
    ain_max_result_values: 9000,
  });
  const requestFor = (dataset: Buffer, compact = false) =>
    new Promise<Buffer>((resolve) => {
      const client = new CLIENTS['2.0.5'](framesTo(resolve), protocolClass(compact));
      void client.inference({ modelId: 'naive_forecaster', dataset, inferenceAttributes: { sp: '1' } });
    });

  it.each([
    ['rows', [range(1001)], undefined, /1001 rows.*ain_max_rows/],
    ['columns', [[1], [1], [1], [1]], undefined, /4 columns.*ain_max_columns/],
    ['results', [range(1000)], [1, 1] as [number, number], /1000 windows of 10 rows.*ain_max_result_values/],
  ])('is told of the limit on %s', (_, input, window, message) =>
    expect(
      suite.node.client.blocks('naive_forecaster', input, { predict_length: 10 }, window),
    ).rejects.toThrow(message),
  );

  it('is told of the limits on frames and nesting', async () => {
    await expect((await suite.node.connect()).infer('stray', [range(100_000)])).rejects.toThrow(
      /ain_max_frame_mb/,
    );
    const header = (await requestFor(Buffer.alloc(0))).subarray(4, 4 + 12 + 'inference'.length);
    const nested = framed(Buffer.concat([header, Buffer.from('0c0009'.repeat(5000), 'hex')]));
    expect(String(readMessage((await exchange(suite.node.port, nested))!).fields[1].plain)).toMatch(
      /ain_max_nesting/,
    );
  });

  it('that stalls in mid-frame is cut off, and an idle one is not', async () => {
    expect(
      await exchange(suite.node.port, (await requestFor(blockOf([[1]]))).subarray(0, 30)),
    ).toBeUndefined();
    await expectServing(suite.node);
  });

  it('that sends a cut block or an unknown method keeps its connection', async () => {
    const client = await suite.node.connect('2.0.8', { compact: true });
    const raw = client.raw as unknown as { pClass: new (transport: unknown) => TProtocol };
    Object.assign(raw, { recv_showTheFuture: Reflect.get(raw, 'recv_showAIDevices') });
    const usual = raw.pClass;
    raw.pClass = class extends usual {
      override writeMessageBegin(_: string, type: number, id: number) {
        super.writeMessageBegin('showTheFuture', type, id);
      }
    };
    await expect(client.raw.showAIDevices()).rejects.toMatchObject({ type: 1 });
    raw.pClass = usual;
    await expect(client.infer('stray', blockOf([range(9)]).subarray(0, 99))).rejects.toThrow(
      /damaged: it ends early/,
    );
    expect(await client.infer('naive_forecaster', [[1, 2]], { predict_length: 1 })).toEqual([[2]]);
  });

  it('that sends anything at all harms only its own connection', async () => {
    const good = await Promise.all([false, true].map((compact) => requestFor(blockOf([range(4)]), compact)));
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...good), edits, async (request, changes) => {
        const message = Buffer.from(request.subarray(4));
        for (const [position, byte] of changes) message[position % message.length] = byte;
        await exchange(suite.node.port, framed(message));
      }),
      { seed: 3, numRuns: Number(process.env.FUZZ_RUNS ?? 300) },
    );
    expect(await exchange(suite.node.port, Buffer.from('GET / HTTP/1.1\r\n\r\n'))).toBeUndefined();
    const reset = connect(suite.node.port, '127.0.0.1', () =>
      reset.write(good[0], () => reset.resetAndDestroy()),
    );
    await once(reset, 'close');
    await expectServing(suite.node);
    expect(suite.node.output).not.toContain('Internal error');
  }, 3_600_000);
});

describe('the store', () => {
  it('has each model whole or absent after kill -9', async () => {
    let node = await ownNode();
    const source = writeFolder(join(node.home, 'source'), scalerFiles([1, 1], 2, 500_000));
    for (const round of range(5)) {
      await node.client.create(`first_${round}`, source);
      // With four of these out of step, each kill finds creates and drops at several stages.
      const churn = range(4).map(async (lane) => {
        await sleep(lane * 17);
        for (;;)
          await node.client
            .create(`lane_${round}_${lane}`, source)
            .then(() => node.client.drop(`lane_${round}_${lane}`));
      });
      const ended = Promise.allSettled(churn);
      await sleep(30 + round * 130);
      await node.stop('SIGKILL');
      await ended;
      node = await ownNode({}, node.home);
      const ids = Object.keys(await node.client.states()).filter((id) => /^(first|lane)_/.test(id));
      expect(ids).toEqual(expect.arrayContaining(range(round + 1).map((first) => `first_${first}`)));
      for (const id of ids) expect(await node.client.infer(id, [[1]])).toEqual([[2]]);
      expect(storedPaths(node).filter((path) => /model\.onnx/.test(path))).toHaveLength(ids.length);
    }
  }, 180_000);

  const canMount = linux && spawnSync('unshare', ['-rm', 'true']).status === 0;

  it.runIf(canMount || process.env.CI)('survives a full disk', async () => {
    const folder = scratchFolder();
    const script = 'mount -t tmpfs -o size=1m tmpfs "$0" && echo mounted && exec cat';
    const holder = spawn('unshare', ['-rm', 'sh', '-c', script, folder]);
    onTestFinished(() => void holder.kill());
    await once(holder.stdout, 'data');
    const disk = `/proc/${holder.pid}/root${folder}`;
    const node = await ownNode({ ain_models_dir: disk });
    await Promise.all(['small', 'spare'].map((id) => createFrom(node, id, scalerFiles([1, 1], 2))));
    await expect(createFrom(node, 'large', scalerFiles([1, 1], 2, 500_000))).rejects.toThrow(
      /ENOSPC.*free space/,
    );
    expect(() => writeFileSync(join(disk, 'filler'), Buffer.alloc(2 ** 20))).toThrow(/ENOSPC/);
    await expect(createFrom(node, 'late', scalerFiles([1, 1], 2))).rejects.toThrow(/ENOSPC.*free space/);
    await node.client.drop('spare');
    await node.stop();

    const { client } = await ownNode({ ain_models_dir: disk }, node.home);
    const { small, spare, large, late } = await client.states();
    expect([small, spare, large, late]).toEqual(['ACTIVE', undefined, 'INACTIVE', undefined]);
    expect(await client.infer('small', [[1]])).toEqual([[2]]);
  });

  it('shows a damaged model as INACTIVE with its reason, and serves the others', async () => {
    const first = await ownNode();
    const damages: Record<string, [file: string, harm: (path: string) => void, reason: RegExp]> = {
      flipped: [
        'model.onnx',
        (path) => writeFileSync(path, readFileSync(path).reverse()),
        /model.onnx is damaged/,
      ],
      lost: ['model.onnx', (path) => rmSync(path), /model.onnx is missing/],
      cut: ['manifest.json', (path) => writeFileSync(path, '{"form'), /manifest.json is damaged/],
      future: ['manifest.json', (path) => writeFileSync(path, '{"formatVersion": 99}'), /newer release/],
    };
    await Promise.all(
      [...Object.keys(damages), 'sound'].map((id) => createFrom(first, id, scalerFiles([1, 1], 2))),
    );
    await first.stop();
    for (const [id, [file, harm]] of Object.entries(damages)) {
      harm(storedPaths(first).find((path) => path.includes(`m-${id}`) && path.endsWith(file))!);
    }

    const { client, home } = await ownNode({}, first.home);
    const { stdout } = await runCommand(['status'], home);
    for (const [id, [, , reason]] of Object.entries(damages)) {
      expect(stdout).toMatch(new RegExp(`^${id} .* INACTIVE .*${reason.source}`, 'm'));
      await expect(client.infer(id, [[1]])).rejects.toThrow(reason);
      await client.drop(id);
    }
    expect(await client.infer('sound', [[1]])).toEqual([[2]]);
  });

  it('serves with files where it expects folders, and outlives a model that turns into one', async () => {
    const home = temporaryFolder();
    const models = writeFolder(join(home, 'data/ainode/models'), {
      weights: '',
      builtin: '',
      user_defined: '',
    });
    const node = await ownNode({}, home);
    await Promise.all(['spoilt', 'sound'].map((id) => createFrom(node, id, scalerFiles([1, 1], 2))));
    await node.client.infer('spoilt', [[1]]);
    rmSync(join(models, 'model-store/m-spoilt'), { recursive: true });
    writeFileSync(join(models, 'model-store/m-spoilt'), '');
    await sleep(RENEW_MS + 200);
    expect(await node.client.states()).toMatchObject({
      spoilt: 'INACTIVE',
      sound: 'ACTIVE',
      sundial: 'INACTIVE',
    });
    await expect(node.client.infer('spoilt', [[1]])).rejects.toThrow(/cannot be read.*ENOTDIR/);
    await node.client.drop('spoilt');

    rmSync(join(models, 'model-store'), { recursive: true });
    writeFileSync(join(models, 'model-store'), '');
    await expect(node.client.states()).rejects.toThrow(/^Cannot read the model store.*must be a folder/);
    await expect(createFrom(node, 'late', scalerFiles([1, 1], 2))).rejects.toThrow(/^Cannot write/);
    await expectServing(node);
  });

  it('gives an id to exactly one of several creates, across replicas', async () => {
    const node = await ownNode();
    const replica = await ownNode({ ain_models_dir: modelsDirOf(node) });
    const folders = range(4).map((factor) =>
      writeFolder(join(node.home, `by${factor}`), scalerFiles([1, 1], factor)),
    );
    const outcomes = await Promise.allSettled(
      folders.map((folder, index) => [node, replica][index % 2].client.create('contested', folder)),
    );
    const winners = range(4).filter((index) => outcomes[index].status === 'fulfilled');
    expect(winners).toHaveLength(1);
    expect(await node.client.infer('contested', [[1]])).toEqual([winners]);
  });

  it('lets running requests end before a drop, and takes no new ones', async () => {
    const node = await ownNode({ ain_metrics_port: 0 });
    await createFrom(node, 'counter', counterFiles());
    const running = node.client.infer('counter', [[1e6]]);
    await untilRunning(node, 1);
    const dropped = node.client.drop('counter');
    await expect
      .poll(() => node.client.states().then(({ counter }) => counter), { interval: 5 })
      .not.toBe('ACTIVE');
    await expect(node.client.infer('counter', [[1]])).rejects.toThrow(/DROPPING|does not exist/);
    expect(await running).toEqual([[1e6]]);
    await dropped;
    expect(storedPaths(node)).toEqual([]);
  });
});
