import { setTimeout as sleep } from 'node:timers/promises';
import { type Address, formatAddress, isWildcard } from '../base/address.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { ConfigNodes } from '../iotdb/client/config-nodes.js';
import { nextSpelling } from '../iotdb/client/host-spellings.js';
import { detectProtocol, join, type Member, type Membership, patiently } from '../iotdb/client/membership.js';
import type { ProtocolChoice } from '../iotdb/server/protocol-choice.js';
import { IdentityFile } from './config/identity.js';
import { VERSION } from './installation.js';
import type { Setup } from './setup.js';

/** The least time between two rounds of upkeep, whatever clients send. */
const PAUSE_MS = 1000;

/** The seeds of the settings, and the ConfigNodes that the last start learnt of. */
export function configNodesOf({ settings, tls }: Setup): ConfigNodes {
  const options = { compact: settings.ain_thrift_compression_enabled, tls: tls.internalClient };
  const configNodes = new ConfigNodes(settings.ain_seed_config_node, options);
  configNodes.learn(new IdentityFile(settings.ain_system_dir).read()?.configNodes ?? []);
  return configNodes;
}

export function advertisedAddress({ settings }: Setup, boundPort = settings.ain_rpc_port): Address {
  return {
    host: settings.ain_advertised_address ?? settings.ain_rpc_address,
    port: settings.ain_advertised_port ?? boundPort,
  };
}

/** This node's place in its cluster. It keeps the protocol and the registered address right while the node runs. */
export class ClusterMember {
  private readonly identityFile: IdentityFile;
  private joined?: Member & Membership;
  /** The spelling of the address that IoTDB has, or had last. */
  private registeredHost?: string;
  /** Whether IoTDB may hold connections to this node that are closed. */
  private hasDeadConnections = false;
  private upkeep: 'idle' | 'running' | 'due again' = 'idle';

  constructor(
    private readonly setup: Setup,
    private readonly configNodes: ConfigNodes,
    private readonly protocols: ProtocolChoice,
    private readonly context: { log: Log; signal: AbortSignal },
  ) {
    this.identityFile = new IdentityFile(setup.settings.ain_system_dir);
    protocols.onDoubt = () => void this.keepUp();
  }

  /** Makes this node a member, waiting for a ConfigNode if need be. Gives its id. */
  async join(boundPort: number, onWait: (reason: string) => void): Promise<number> {
    const { setup, configNodes, identityFile } = this;
    const waiting = { ...this.context, onWait };
    const address = advertisedAddress(setup, boundPort);
    if (isWildcard(address.host)) {
      waiting.log.warn(
        `IoTDB is told to call ${formatAddress(address)}, which works only on this machine. Set ain_advertised_address.`,
      );
    }
    const member = { clusterName: setup.settings.cluster_name, address, version: VERSION };
    const id = identityFile.read()?.id;
    const membership = await patiently(() => join(configNodes, { ...member, id }), waiting);
    configNodes.learn(membership.configNodes);
    const joined = { ...member, ...membership };
    this.registeredHost = membership.earlierHost ?? identityFile.lastRegisteredHost();
    this.hasDeadConnections = this.registeredHost !== undefined;
    await this.store(joined);
    await patiently(() => this.follow(joined), waiting);
    this.joined = joined;
    return joined.id;
  }

  /** To be called when the node has closed a connection, which IoTDB 2.0.5 would go on using. */
  noteClosedConnection(): void {
    this.hasDeadConnections = true;
    void this.keepUp();
  }

  private async keepUp(): Promise<void> {
    const { joined, context } = this;
    if (!joined) return;
    const wasIdle = this.upkeep === 'idle';
    this.upkeep = wasIdle ? 'running' : 'due again';
    if (!wasIdle) return;
    try {
      await patiently(() => this.follow(joined), context);
      await sleep(PAUSE_MS, undefined, { ref: false });
    } catch (error) {
      if (!context.signal.aborted) context.log.warn(`Cannot follow the cluster: ${messageOf(error)}`);
    }
    const again = this.upkeep === 'due again' && !context.signal.aborted;
    this.upkeep = 'idle';
    if (again) void this.keepUp();
  }

  private async follow(member: Member & Membership): Promise<void> {
    const { configNodes, protocols, context } = this;
    const setting = this.setup.settings.ain_protocol;
    const protocol = setting === 'auto' ? await detectProtocol(configNodes) : setting;
    if (protocols.known && protocols.known !== protocol)
      context.log.info(
        `The cluster has gone from protocol ${protocols.known} to ${protocol}, and this node with it.`,
      );
    protocols.known = protocol;
    if (protocol !== '2.0.5' || !this.hasDeadConnections) return;

    const plain = member.address.host;
    const address = { ...member.address, host: nextSpelling(plain, this.registeredHost ?? plain) };
    await join(configNodes, { ...member, address });
    this.hasDeadConnections = false;
    this.registeredHost = address.host;
    context.log.info(`Registered as ${formatAddress(address)}, so that IoTDB opens new connections.`);
    await this.store(member);
  }

  /** A node that has its id on file goes on without this, as on a full disk. */
  private async store(member: Member & Membership): Promise<void> {
    const { identityFile } = this;
    try {
      await identityFile.write(member, member.address, VERSION, this.registeredHost);
    } catch (error) {
      if (identityFile.read()?.id !== member.id) throw error;
      this.context.log.warn(messageOf(error));
    }
  }
}
