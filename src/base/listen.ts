import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { type Address, formatAddress } from './address.js';
import { AinodeError, messageOf, systemCodeOf } from './errors.js';

/** Gives the address with the port that was bound. `settings` is what the names of its two settings start with. */
export async function listen(server: Server, address: Address, settings: string): Promise<Address> {
  try {
    await once(server.listen(address), 'listening');
    return { ...address, port: (server.address() as AddressInfo).port };
  } catch (error) {
    const problem =
      systemCodeOf(error) === 'EADDRINUSE'
        ? `the port is already in use. Stop what uses it, or change ${settings}_port.`
        : `${messageOf(error)}. Check ${settings}_address and ${settings}_port.`;
    throw new AinodeError('invalid_setting', `Cannot listen on ${formatAddress(address)}: ${problem}`);
  }
}
