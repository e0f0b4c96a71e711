import { existsSync, readFileSync } from 'node:fs';
import { mkdir, rename } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { type Address, formatAddress } from '../../base/address.js';
import { AinodeError, messageOf } from '../../base/errors.js';
import { writeFileAtomically } from '../../base/files.js';
import { formatProperties, parseProperties } from './properties.js';

const FORMAT_VERSION = 1;

/** What the cluster knows this node by. */
export interface Identity {
  id: number;
  clusterName?: string;
  configNodes: Address[];
}

/** Ours is `host:port,…`. The official node stores what Python prints for its list. */
function parseConfigNodes(text: string): Address[] {
  const official = [...text.matchAll(/internalEndPoint=TEndPoint\(ip='([^']+)', port=(\d+)\)/g)];
  const matches =
    official.length > 0 ? official : [...text.matchAll(/(?:^|,)\[?([\w.:-]+?)\]?:(\d+)(?=,|$)/g)];
  return matches.map(([, host, port]) => ({ host, port: Number(port) }));
}

/** `system.properties`, in the form that the official node also reads and writes. */
export class IdentityFile {
  readonly path: string;
  private readonly retiredPath: string;

  constructor(systemDir: string) {
    this.path = join(systemDir, 'system.properties');
    this.retiredPath = `${this.path}.removed`;
  }

  read(): Identity | undefined {
    const stored = this.stored();
    if (stored.size === 0) return undefined;
    const refuse = (problem: string): never => {
      throw new AinodeError('invalid_setting', `${this.path} ${problem}`);
    };
    if (Number(stored.get('format_version')) > FORMAT_VERSION)
      refuse('was written by a newer release. Upgrade this node.');
    const id = stored.get('ainode_id') ?? '';
    if (!/^\d{1,9}$/.test(id))
      refuse('has no valid ainode_id. Restore the file, or delete it to register again.');
    return {
      id: Number(id),
      clusterName: stored.get('cluster_name'),
      configNodes: parseConfigNodes(stored.get('config_node_list') ?? ''),
    };
  }

  /** How the address was spelt to IoTDB at the last start, even if the node has been removed since. */
  lastRegisteredHost(): string | undefined {
    const stored = existsSync(this.path) ? this.stored() : this.stored(this.retiredPath);
    return stored.get('registered_address') ?? stored.get('ain_rpc_address');
  }

  async write(
    { id, clusterName, configNodes }: Required<Identity>,
    address: Address,
    version: string,
    registeredHost = address.host,
  ): Promise<void> {
    const entries = {
      ...Object.fromEntries(this.stored()),
      format_version: FORMAT_VERSION,
      ainode_id: id,
      cluster_name: clusterName,
      iotdb_version: version,
      commit_id: 'typescript',
      ain_rpc_address: address.host,
      ain_rpc_port: address.port,
      registered_address: registeredHost,
      config_node_list: configNodes.map(formatAddress).join(','),
    };
    try {
      await mkdir(dirname(this.path), { recursive: true });
      await writeFileAtomically(this.path, formatProperties(entries));
    } catch (error) {
      throw new AinodeError(
        'invalid_setting',
        `Cannot write ${this.path} (${messageOf(error)}). Check ain_system_dir.`,
      );
    }
  }

  /** Sets the file aside, so that the next start registers anew. */
  async retire(): Promise<void> {
    if (existsSync(this.path)) await rename(this.path, this.retiredPath);
  }

  private stored(path = this.path): Map<string, string> {
    return existsSync(path) ? parseProperties(readFileSync(path)) : new Map();
  }
}
