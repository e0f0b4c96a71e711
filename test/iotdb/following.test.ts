import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import type { TAINodeJoinReq } from '../../thrift/generated/confignode_types.js';
import { ownNode } from '../node/support.js';
import { joining, mockConfigNode, OK, registered } from './support.js';

const PATIENT = { timeout: 20_000 };
const NOT_CREATED = { status: { code: 1503 } };

type ConfigNode = Awaited<ReturnType<typeof mockConfigNode>>;

/** The address that the ConfigNode heard last. */
function hostAt({ calls }: ConfigNode) {
  const [, request] = calls.findLast(([method]) => /^re(gister|start)AINode/.test(method))!;
  return (request as TAINodeJoinReq).aiNodeConfiguration.location.internalEndPoint.ip;
}

async function joined(configNode: ConfigNode, home?: string) {
  const node = await ownNode({ ...joining(configNode.port), ain_advertised_port: 1234 }, home);
  await expect.poll(() => node.output, PATIENT).toContain(' is ready on ');
  return node;
}

describe('a restart', () => {
  it('beside 2.0.5 takes a spelling of the address that no earlier start had, even after a kill', async () => {
    const configNode = await mockConfigNode();
    const hosts: string[] = [];
    let home: string | undefined;
    while (hosts.length < 3) {
      const node = await joined(configNode, home);
      hosts.push(hostAt(configNode));
      home = node.home;
      await node.stop('SIGKILL');
    }
    expect(hosts).toEqual(['127.0.0.1', '::ffff:127.0.0.1', '::Ffff:127.0.0.1']);
  });

  it('beside another version keeps the plain address', async () => {
    const configNode = await mockConfigNode({ getModelInfo: NOT_CREATED });
    const first = await joined(configNode);
    await first.stop();
    await joined(configNode, first.home);
    expect(hostAt(configNode)).toBe('127.0.0.1');
  });

  it('without its files finds its id under another spelling, and goes on from that', async () => {
    const configNode = await mockConfigNode({
      registerAINode: { status: { code: 1002 } },
      getAINodeConfiguration: registered(1234, 5, '::ffff:127.0.0.1'),
    });
    const node = await joined(configNode);
    expect(node.output).toContain('node 5 of');
    expect(hostAt(configNode)).toBe('::Ffff:127.0.0.1');
  });
});

describe('an upgrade of IoTDB under the running node', () => {
  it("keeps the parameters of the new protocol's first call", async () => {
    const node = await joined(await mockConfigNode());
    const newer = await node.connect('2.0.8');
    expect(await newer.infer('naive_forecaster', [[1, 2, 3]], { predict_length: 3, sp: 2 })).toEqual([
      [2, 3, 2],
    ]);
    expect(await newer.forecast('naive_forecaster', [[1, 2, 3]], 3, { sp: 2 })).toEqual([[2, 3, 2]]);
    expect(node.output).toContain('A call came in protocol 2.0.8, not 2.0.5');
  });

  it('is noticed when the heartbeats resume, since some calls look the same on both protocols', async () => {
    let answer: object = NOT_CREATED;
    const node = await joined(await mockConfigNode({ getModelInfo: () => answer }));
    expect(node.output).toContain('protocol 2.0.1');
    answer = { status: OK };
    await sleep(2600);
    await node.client.heartbeat();
    await expect.poll(() => node.output, PATIENT).toContain('from protocol 2.0.1 to 2.0.5');
  });
});
