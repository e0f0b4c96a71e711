import { availableParallelism, totalmem } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import thrift from 'thrift';
import type { TSStatus } from '../../../thrift/generated/common_types.js';
import type {
  TAINodeJoinReq,
  TAINodeJoinResp,
  TAINodeLocation,
} from '../../../thrift/generated/confignode_types.js';
import type { Address } from '../../base/address.js';
import { AinodeError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { ProtocolVersion } from '../wire/protocol-version.js';
import { SUCCESS } from '../wire/status.js';
import { toInt64 } from '../wire/thrift.js';
import type { ConfigNodes } from './config-nodes.js';
import { isSameHost } from './host-spellings.js';

export interface Member {
  clusterName: string;
  /** Where IoTDB is to call this node. */
  address: Address;
  version: string;
  /** The id from an earlier start. */
  id?: number;
}

export interface Membership {
  id: number;
  configNodes: Address[];
  /** The spelling of the address, if the cluster knew this node although it had no id on file. */
  earlierHost?: string;
}

const ALL_NODES = -1;
const MODEL_NOT_CREATED = 1503;
const FIRST_WAIT_MS = 200;
const LONGEST_WAIT_MS = 5000;
const WAITS_PER_LOG_LINE = 12;

const addressOf = ({ internalEndPoint }: Pick<TAINodeLocation, 'internalEndPoint'>): Address => ({
  host: internalEndPoint.ip,
  port: internalEndPoint.port,
});

function joinRequest({ clusterName, address, version }: Member, id: number): TAINodeJoinReq {
  return {
    clusterName,
    aiNodeConfiguration: {
      location: { aiNodeId: id, internalEndPoint: { ip: address.host, port: address.port } },
      resource: { cpuCoreNum: availableParallelism(), maxMemory: toInt64(totalmem()) },
    },
    versionInfo: { version, buildInfo: 'typescript' },
  };
}

/** IoTDB's reasons run over many lines, of which the first names the cause. */
const reasonOf = ({ code, message }: TSStatus): string =>
  `${code}: ${(message ?? '').trim().split('\n')[0].trim()}`;

function refusal(status: TSStatus, { clusterName, id }: Member): AinodeError {
  const remedy = /cluster.?name/i.test(status.message ?? '')
    ? `Set cluster_name, now "${clusterName}", to the cluster's name.`
    : id === undefined
      ? 'A cluster has one AINode: remove the other first, or copy its system.properties into ain_system_dir.'
      : `If AINode ${id} was removed from the cluster, run remove-ainode here, and the next start registers anew.`;
  return new AinodeError('refused', `The ConfigNode refused this node (${reasonOf(status)}). ${remedy}`);
}

async function registeredNodes(configNodes: ConfigNodes): Promise<TAINodeLocation[]> {
  const { status, aiNodeConfigurationMap } = await configNodes.ask((client) =>
    client.getAINodeConfiguration(ALL_NODES),
  );
  if (status.code !== SUCCESS)
    throw new AinodeError('refused', `The ConfigNode did not list its AINodes (${reasonOf(status)}).`);
  return Object.values(aiNodeConfigurationMap ?? {}).map(({ location }) => location);
}

const isAt = ({ internalEndPoint: { ip, port } }: TAINodeLocation, address: Address): boolean =>
  port === address.port && isSameHost(ip, address.host);

function membershipOf(id: number, { configNodeList }: TAINodeJoinResp): Membership {
  return { id, configNodes: (configNodeList ?? []).map(addressOf) };
}

/** Registers, or restarts with the stored id. */
export async function join(configNodes: ConfigNodes, member: Member): Promise<Membership> {
  const { id } = member;
  if (id !== undefined) {
    const reply = await configNodes.ask((client) => client.restartAINode(joinRequest(member, id)));
    if (reply.status.code === SUCCESS) return membershipOf(id, reply);
    throw refusal(reply.status, member);
  }
  const reply = await configNodes.ask((client) => client.registerAINode(joinRequest(member, 0)));
  if (reply.status.code === SUCCESS && reply.aiNodeId != null) return membershipOf(reply.aiNodeId, reply);
  // An earlier start may have registered this address and died before it stored the id.
  const earlier = (await registeredNodes(configNodes).catch(() => [])).find((node) =>
    isAt(node, member.address),
  );
  if (!earlier) throw refusal(reply.status, member);
  const membership = await join(configNodes, { ...member, id: earlier.aiNodeId });
  return { ...membership, earlierHost: earlier.internalEndPoint.ip };
}

export function isUnknownMethod(error: unknown): boolean {
  const { TApplicationException, TApplicationExceptionType } = thrift.Thrift;
  const type = error instanceof TApplicationException && 'type' in error && error.type;
  return type === TApplicationExceptionType.UNKNOWN_METHOD;
}

/** Version strings do not tell the protocols apart, but this call does, once the node is registered. */
export async function detectProtocol(configNodes: ConfigNodes): Promise<ProtocolVersion> {
  try {
    const { status } = await configNodes.ask((client) => client.getModelInfo({ modelId: 'arima' }));
    if (status.code === SUCCESS) return '2.0.5';
    if (status.code === MODEL_NOT_CREATED) return '2.0.1';
    throw new AinodeError(
      'unavailable',
      `Its answer does not tell its version (${reasonOf(status)}); ain_protocol can.`,
    );
  } catch (error) {
    if (isUnknownMethod(error)) return '2.0.8';
    throw error;
  }
}

/** Repeats the attempt, ever more slowly, until a ConfigNode gives a definite answer. */
export async function patiently<Result>(
  attempt: () => Promise<Result>,
  { log, signal, onWait }: { log: Log; signal: AbortSignal; onWait?: (reason: string) => void },
): Promise<Result> {
  for (let waits = 0; ; waits++) {
    try {
      return await attempt();
    } catch (error) {
      if (error instanceof AinodeError && error.code !== 'unavailable') throw error;
      const reason = `Waiting for the ConfigNode. ${messageOf(error)} Check ain_seed_config_node and that compression and TLS are set as in IoTDB, or set ain_standalone=true.`;
      if (waits % WAITS_PER_LOG_LINE === 0) log.warn(reason);
      onWait?.(reason);
      await sleep(Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS * 2 ** waits), undefined, { signal });
    }
  }
}

/** Removes the node with this id or address. Gives its id, or undefined if the cluster has none such. */
export async function leave(configNodes: ConfigNodes, target: number | Address): Promise<number | undefined> {
  const location = (await registeredNodes(configNodes)).find((node) =>
    typeof target === 'number' ? node.aiNodeId === target : isAt(node, target),
  );
  if (!location) return undefined;
  const status = await configNodes.ask((client) => client.removeAINode({ aiNodeLocation: location }));
  if (status.code === SUCCESS) return location.aiNodeId;
  throw new AinodeError(
    'refused',
    `The ConfigNode refused to remove AINode ${location.aiNodeId} (${reasonOf(status)}).`,
  );
}
