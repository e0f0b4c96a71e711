import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Ainode } from '../../scripts/iotdb/ainode.js';
import { projectPath } from '../../scripts/iotdb/paths.js';
import { Daemon } from '../../scripts/iotdb/sandbox.js';
import { freePorts, isListening, LOOPBACK } from '../../scripts/iotdb/wait.js';
import { NodeClient } from '../support/client.js';
import { cluster, columns, dropUserModels, listedNodes, node, protocol, sql } from './support/cluster.js';
import { SURGE } from './support/examples.js';
import { Load } from './support/load.js';

const HAPROXY = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  .map((folder) => join(folder, 'haproxy'))
  .find((file) => existsSync(file));

const CLIENTS = 4;
const MODEL = 'anomaly_example';
const CREATE = `create model ${MODEL} using uri 'file://${join(node.home, 'models', MODEL)}'`;

// The cluster's own node is the replica that registers.
const second = new Ainode(cluster, 'replica');
const balancer = new Daemon(cluster.folder, 'HAProxy');
const metricsPorts = new Map<Ainode, number>();
let balancerPort: number;

const get = async (replica: Ainode, path: string) =>
  (await fetch(`http://${LOOPBACK}:${metricsPorts.get(replica)}${path}`)).text();

async function requestsOf(replica: Ainode) {
  const counter = new RegExp(`^ainode_requests_total\\{model="${MODEL}"\\} (\\d+)`, 'm');
  return Number(counter.exec(await get(replica, '/metrics'))?.[1] ?? 0);
}

/** Waits until the balancer has sent the replica a further call. */
async function expectTraffic(replica: Ainode) {
  const before = await requestsOf(replica);
  // From 2.0.5 IoTDB keeps its connections, so only a new one is sure to find a replica that has just come back.
  await expect.poll(() => inferOn(balancerPort).then(() => requestsOf(replica))).toBeGreaterThan(before);
}

async function start(replica: Ainode) {
  await replica.start();
  await replica.daemon.waitUntil(async () => (await get(replica, '/readyz')) === 'ok\n');
}

async function inferOn(port: number) {
  const client = await NodeClient.open(port, protocol);
  return client.infer(MODEL, [Array(24).fill(1), Array(24).fill(2)]).finally(() => client.close());
}

if (!HAPROXY) {
  it('needs HAProxy', (context) => {
    if (process.env.CI) throw new Error('HAProxy is missing, and CI must run these tests.');
    console.warn('Skipped the replicas: HAProxy is not installed.');
    context.skip();
  });
}

describe.runIf(HAPROXY)('two replicas behind deploy/haproxy.cfg', () => {
  beforeAll(async () => {
    const [listen, ...checks] = await freePorts(3);
    balancerPort = listen;
    metricsPorts.set(node, checks[0]).set(second, checks[1]);
    await node.stop();
    await node.configure({
      ain_advertised_address: LOOPBACK,
      ain_advertised_port: balancerPort,
      ain_metrics_port: checks[0],
    });
    await start(node);
    await second.configure({
      ain_standalone: true,
      ain_protocol: protocol,
      ain_models_dir: join(node.home, 'data', 'ainode', 'models'),
      ain_metrics_port: checks[1],
    });
    await start(second);
    balancer.spawn([HAPROXY!, '-db', '-f', projectPath('deploy', 'haproxy.cfg')], cluster.folder, {
      AINODE_LISTEN: `${LOOPBACK}:${balancerPort}`,
      AINODE_REPLICA_1: `${LOOPBACK}:${node.port}`,
      AINODE_CHECK_1: String(checks[0]),
      AINODE_REPLICA_2: `${LOOPBACK}:${second.port}`,
      AINODE_CHECK_2: String(checks[1]),
    });
    await balancer.waitUntil(() => isListening(balancerPort));
  });

  afterAll(async () => {
    await dropUserModels();
    await Promise.all([balancer.stop(), second.stop(), node.stop()]);
    await node.configure();
  });

  const expectRunning = () =>
    expect.poll(() => listedNodes()).toMatchObject([{ port: balancerPort, status: 'Running' }]);

  it('are one AINode to IoTDB', async () => {
    await expectRunning();
    expect(balancer.output).not.toMatch(/WARNING|ALERT/);
  });

  it('have a model, or lack it, as soon as it is created or dropped', async () => {
    for (let round = 0; round < 3; round++) {
      await sql(CREATE);
      expect(await inferOn(second.port)).toEqual(await inferOn(node.port));
      await sql(`drop model ${MODEL}`);
      for (const { port } of [node, second]) await expect(inferOn(port)).rejects.toThrow('does not exist');
    }
    await sql(CREATE);
  });

  it.each([
    ['the registering one', 'SIGKILL', node],
    ['the other', 'SIGTERM', second],
  ] as const)('lose at most the calls under way when %s gets %s', async (_, signal, victim) => {
    const load = new Load(SURGE.call, SURGE.labels, CLIENTS);
    for (const replica of [node, second]) await expectTraffic(replica);
    await load.steady(20);
    expect(load.failures).toEqual([]);

    const downs = () => balancer.output.split('is DOWN').length;
    const downsBefore = downs();
    await victim.stop(signal);
    await expect.poll(downs).toBeGreaterThan(downsBefore);
    await load.steady(20);
    await expectRunning();

    await start(victim);
    await expectTraffic(victim);
    await load.stop();
    // 2.0.5 goes on using its dead connections.
    if (protocol !== '2.0.5') expect(load.failures.length).toBeLessThanOrEqual(CLIENTS);
    for (const failure of load.failures) expect(failure).toMatch(/connect to AINode/);
  });

  it("lose only the dead replica's share of a pool of connections", async () => {
    const pool: NodeClient[] = [];
    while (pool.length < 8) {
      pool.push(await NodeClient.open(balancerPort, protocol));
      await pool.at(-1)!.heartbeat();
    }
    await second.stop('SIGKILL');
    const answers = await Promise.allSettled(pool.map((client) => client.heartbeat()));
    for (const client of pool) client.close();
    const lost = answers.filter(({ status }) => status === 'rejected').length;
    expect(lost).toBeGreaterThanOrEqual(3);
    expect(lost).toBeLessThanOrEqual(5);
    expect(await columns(SURGE.call)).toEqual(SURGE.labels);
  });
});
