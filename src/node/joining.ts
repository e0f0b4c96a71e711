import { ConfigNodes } from '../iotdb/client/config-nodes.js';
import { detectProtocol, join, patiently } from '../iotdb/client/membership.js';
import { IdentityFile } from './config/identity.js';
import { type Address, formatAddress, isWildcard } from '../base/address.js';
import type { ProtocolVersion } from '../iotdb/wire/protocol-version.js';
import { VERSION } from './installation.js';
import type { Setup } from './setup.js';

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

/** Makes this node a member of the cluster, waiting for a ConfigNode if need be. */
export async function joinCluster(
  setup: Setup,
  boundPort: number,
  configNodes: ConfigNodes,
  waiting: Parameters<typeof patiently>[1],
): Promise<{ id: number; protocol: ProtocolVersion }> {
  const { cluster_name: clusterName, ain_system_dir: systemDir, ain_protocol: protocol } = setup.settings;
  const address = advertisedAddress(setup, boundPort);
  if (isWildcard(address.host)) {
    waiting.log.warn(
      `IoTDB is told to call ${formatAddress(address)}, which works only on this machine. Set ain_advertised_address.`,
    );
  }
  const identityFile = new IdentityFile(systemDir);
  const member = { clusterName, address, version: VERSION, id: identityFile.read()?.id };
  const membership = await patiently(() => join(configNodes, member), waiting);
  await identityFile.write({ ...membership, clusterName }, address, VERSION);
  configNodes.learn(membership.configNodes);
  const spoken = protocol === 'auto' ? await patiently(() => detectProtocol(configNodes), waiting) : protocol;
  return { id: membership.id, protocol: spoken };
}
