import { leave } from '../../iotdb/client/membership.js';
import { IdentityFile } from '../../node/config/identity.js';
import type { Address } from '../../base/address.js';
import { AinodeError } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import { advertisedAddress, configNodesOf } from '../../node/joining.js';
import { nodesMeant } from '../../node/pid-files.js';
import { loadSetup } from '../../node/setup.js';
import { stopNodes } from './stop.js';

/** `id`, `host:port`, or the official script's `id/host:port`. */
function parseTarget(text: string): number | Address {
  const id = /^(\d+)(\/.*)?$/.exec(text)?.[1];
  if (id) return Number(id);
  const [, host, port] = /^\[?(.+?)\]?:(\d+)$/.exec(text) ?? [];
  if (host) return { host, port: Number(port) };
  throw new AinodeError('invalid_parameter', `The target ${quoted(text)} must be a node id or host:port.`);
}

export async function remove({ target }: { target?: string }): Promise<void> {
  const setup = loadSetup();
  const identityFile = new IdentityFile(setup.settings.ain_system_dir);
  const ownId = identityFile.read()?.id;
  const removed = await leave(
    configNodesOf(setup),
    target ? parseTarget(target) : (ownId ?? advertisedAddress(setup)),
  );
  if (removed === undefined && (target || ownId === undefined)) {
    throw new AinodeError(
      'refused',
      `The cluster has no AINode ${target ?? 'at this address'}. "show ainodes" lists its own; name it with -t.`,
    );
  }
  console.log(
    removed === undefined
      ? `AINode ${ownId} had already left the cluster.`
      : `Removed AINode ${removed} from the cluster.`,
  );
  if (target && removed !== ownId) return;
  await stopNodes(nodesMeant(setup));
  await identityFile.retire();
  console.log(`Its models stay in ${setup.settings.ain_models_dir}. The next start registers anew.`);
}
