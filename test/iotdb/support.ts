import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import thrift from 'thrift';
import { onTestFinished } from 'vitest';
import ConfigNode from '../../thrift/generated/ConfigNode.js';

export const OK = { code: 200 };
export const joining = (port: number) => ({
  ain_standalone: false,
  ain_protocol: 'auto',
  ain_seed_config_node: `127.0.0.1:${port}`,
});

export async function listening(server: Server, port = 0) {
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

/** A ConfigNode of the 2.0.5 protocol that accepts everything, but for what `answers` gives or computes. */
export async function mockConfigNode(
  answers: object = {},
  { port = 0, protocol = thrift.TBinaryProtocol } = {},
) {
  const calls: [method: string, request: never][] = [];
  const replies: Record<string, unknown> = {
    registerAINode: { status: OK, aiNodeId: 7, configNodeList: [] },
    restartAINode: { status: OK, configNodeList: [] },
    getModelInfo: { status: OK },
    getAINodeConfiguration: { status: OK },
    removeAINode: OK,
    ...answers,
  };
  const handlers = Object.entries(replies).map(([method, reply]) => [
    method,
    (request: never) => (calls.push([method, request]), typeof reply === 'function' ? reply(request) : reply),
  ]);
  const server = thrift.createServer(ConfigNode, Object.fromEntries(handlers), {
    transport: thrift.TFramedTransport,
    protocol,
  });
  return { port: await listening(server, port), calls, methods: () => calls.map(([method]) => method) };
}

export const registered = (port: number, aiNodeId: number, ip = '127.0.0.1') => ({
  status: OK,
  aiNodeConfigurationMap: {
    [aiNodeId]: {
      location: { aiNodeId, internalEndPoint: { ip, port } },
      resource: { cpuCoreNum: 1, maxMemory: 1 },
    },
  },
});
