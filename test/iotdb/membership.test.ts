import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import thrift from 'thrift';
import { describe, expect, it } from 'vitest';
import { FrameReader } from '../../src/iotdb/wire/frames.js';
import { runCommand, temporaryFolder } from '../support/node.js';
import { scalerFiles, writeFolder } from '../support/onnx-models.js';
import { framed, readMessage, RECORDINGS, stepsOf } from '../support/recordings.js';
import { scratchFolder } from '../support/scratch.js';
import { describeShared } from '../support/shared.js';
import { createFrom, ownNode } from '../node/support.js';
import { joining, listening, mockConfigNode, OK, registered } from './support.js';

const SYSTEM_DIR = 'data/ainode/system';

/** Gives a real ConfigNode's recorded answers to the named events. */
function recordedConfigNode(protocol: keyof typeof RECORDINGS, events: string[]) {
  const exchanges = stepsOf(protocol).flatMap(({ event = '', exchanges = [] }) =>
    events.includes(event) ? exchanges : [],
  );
  const server = createServer((socket) => {
    const frames = new FrameReader(2 ** 20, (frame) => {
      const { method, sequence, fields } = readMessage(frame);
      const isSame = ({ request }: { request: string }) =>
        method !== 'getModelInfo' ||
        String(readMessage(request).fields[-1].items[1].plain) === String(fields[-1].items[1].plain);
      const recorded = exchanges.find((one) => one.method === method && isSame(one));
      if (!recorded) return void socket.destroy();
      const reply = Buffer.from(recorded.reply, 'base64');
      reply.writeInt32BE(sequence, 8 + method.length);
      socket.write(framed(reply));
    });
    socket.on('data', (chunk) => frames.push(chunk)).on('error', () => {});
  });
  return listening(server);
}

describeShared('against recorded ConfigNodes', () => {
  it.each(['2.0.1', '2.0.5', '2.0.8'] as const)(
    'the node finds out that it faces protocol %s',
    async (protocol) => {
      const node = await ownNode(
        joining(await recordedConfigNode(protocol, ['register', 'probe after registration'])),
      );
      await expect.poll(() => node.output).toContain(`of defaultCluster, protocol ${protocol}.`);
    },
  );

  it.each([
    ['register with a wrong cluster name', /ClusterName.*Set cluster_name/],
    ['register a second node', /already one AINode.*remove the other/],
  ])('"%s" ends the start with one line', async (event, message) => {
    const { code, stderr } = await runCommand(
      ['start'],
      temporaryFolder(),
      joining(await recordedConfigNode('2.0.5', [event])),
    );
    expect([code, stderr.trim().split('\n')]).toEqual([1, [expect.stringMatching(message)]]);
  });
});

describe('membership', () => {
  it('registers once, under the advertised address, and restarts with the stored id', async () => {
    const configNode = await mockConfigNode();
    const settings = {
      ...joining(configNode.port),
      ain_advertised_address: 'localhost',
      ain_advertised_port: 1234,
    };
    const first = await ownNode(settings);
    expect(await first.stop()).toBe(0);
    expect(readFileSync(join(first.home, SYSTEM_DIR, 'system.properties'), 'utf8')).toMatch(/^ainode_id=7$/m);
    await ownNode({ ...settings, ain_protocol: '2.0.8' }, first.home);
    expect(configNode.methods()).toEqual(['registerAINode', 'getModelInfo', 'restartAINode']);
    const location = { aiNodeId: 7, internalEndPoint: { ip: 'localhost', port: 1234 } };
    expect(configNode.calls[2][1]).toMatchObject({ aiNodeConfiguration: { location } });
  });

  it('follows a redirect to the leader, in the compact protocol', async () => {
    const compact = { protocol: thrift.TCompactProtocol };
    const leader = await mockConfigNode({}, compact);
    const redirect = { status: { code: 400, redirectNode: { ip: '127.0.0.1', port: leader.port } } };
    const follower = await mockConfigNode({ registerAINode: redirect }, compact);
    await ownNode({ ...joining(follower.port), ain_thrift_compression_enabled: 1 });
    expect([follower.methods(), leader.methods()]).toEqual([
      ['registerAINode'],
      ['registerAINode', 'getModelInfo'],
    ]);
  });

  it.each([
    [400, 'knows no leader'],
    [1014, 'leads but is not ready'],
  ])('asks again after status %i, from a ConfigNode that %s', async (code) => {
    let asked = 0;
    const configNode = await mockConfigNode({
      registerAINode: () => (++asked < 3 ? { status: { code } } : { status: OK, aiNodeId: 7 }),
    });
    const node = await ownNode(joining(configNode.port));
    await expect.poll(() => node.output, { timeout: 20_000 }).toContain('node 7 of');
    expect(asked).toBe(3);
  });

  it('waits for a ConfigNode that is not up, and is not ready until then', async () => {
    const placeholder = createServer();
    const port = await listening(placeholder);
    await once(placeholder.close(), 'close');
    const [node, stopped] = await Promise.all([
      ownNode({ ...joining(port), ain_metrics_port: 0 }),
      ownNode(joining(port)),
    ]);
    const statusOf = async (path: string) =>
      (await fetch(`http://127.0.0.1:${node.metricsPort}${path}`)).status;
    expect([await statusOf('/healthz'), await statusOf('/readyz')]).toEqual([200, 503]);
    expect(await stopped.stop()).toBe(0);
    await mockConfigNode({}, { port });
    await expect.poll(() => statusOf('/readyz'), { timeout: 20_000 }).toBe(200);
  });

  it("takes over the official node's system.properties, and its list of ConfigNodes", async () => {
    const seed = await mockConfigNode({ restartAINode: { status: { code: 400 } } });
    const listed = await mockConfigNode();
    const home = temporaryFolder();
    const list = `[TConfigNodeLocation(configNodeId=0, internalEndPoint=TEndPoint(ip='127.0.0.1', port=${listed.port}), consensusEndPoint=TEndPoint(ip='127.0.0.1', port=1))]`;
    writeFolder(join(home, SYSTEM_DIR), {
      'system.properties': `#Mon Jan 5\nainode_id=3\ncluster_name=defaultCluster\nconfig_node_list=${list}\n`,
    });
    await ownNode(joining(seed.port), home);
    expect(listed.calls[0]).toMatchObject([
      'restartAINode',
      { aiNodeConfiguration: { location: { aiNodeId: 3 } } },
    ]);
  });

  it('finds its id again if it died between registering and storing it', async () => {
    const configNode = await mockConfigNode({
      registerAINode: { status: { code: 1002 } },
      getAINodeConfiguration: registered(1234, 5),
    });
    const node = await ownNode({ ...joining(configNode.port), ain_advertised_port: 1234 });
    await expect.poll(() => node.output).toContain('node 5 of');
  });

  it('lets the ConfigNode reuse an id that it has forgotten without saying so', async () => {
    const node = await ownNode(joining((await mockConfigNode()).port));
    await createFrom(node, 'scaler', scalerFiles([1, 1], 2));
    await createFrom(node, 'scaler', scalerFiles([1, 1], 3));
    expect(await node.client.infer('scaler', [[5]])).toEqual([[15]]);
  });

  it('does not take a ConfigNode that cannot read its list for one that lists nobody', async () => {
    const follower = await mockConfigNode({ getAINodeConfiguration: { status: { code: 301 } } });
    const home = temporaryFolder();
    await (await ownNode(joining(follower.port), home)).stop();
    expect(await runCommand(['remove'], home, joining(follower.port))).toMatchObject({ code: 1 });
    expect(existsSync(join(home, SYSTEM_DIR, 'system.properties'))).toBe(true);

    const leader = await mockConfigNode({ getAINodeConfiguration: registered(1234, 7) });
    const seeds = `127.0.0.1:${follower.port},127.0.0.1:${leader.port}`;
    await runCommand(['remove'], home, { ...joining(0), ain_seed_config_node: seeds });
    expect(leader.methods()).toContain('removeAINode');
  });

  it('stops without waiting for a ConfigNode that does not answer', async () => {
    const silent = createServer((socket) => socket.on('error', () => {}).resume());
    const home = scratchFolder();
    const settings = joining(await listening(silent));
    const ended = runCommand(['start'], home, settings);
    const [socket] = await once(silent, 'connection');
    await once(socket, 'data');
    await runCommand(['stop'], home, settings);
    const { code, stdout } = await ended;
    expect([code, stdout]).toEqual([0, expect.not.stringContaining('no answer within')]);
  });

  it('is removed by its command, which stops it and sets its id aside', async () => {
    const configNode = await mockConfigNode({ getAINodeConfiguration: registered(1234, 7) });
    const node = await ownNode(joining(configNode.port));
    expect(await runCommand(['remove'], node.home, joining(configNode.port))).toMatchObject({ code: 0 });
    expect(await node.exited).toBe(0);
    expect(configNode.calls.at(-1)).toMatchObject(['removeAINode', { aiNodeLocation: { aiNodeId: 7 } }]);
    expect(existsSync(join(node.home, SYSTEM_DIR, 'system.properties'))).toBe(false);
  });
});
