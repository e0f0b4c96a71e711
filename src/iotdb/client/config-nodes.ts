import type { TSStatus } from '../../../thrift/generated/common_types.js';
import ConfigNode from '../../../thrift/generated/ConfigNode.js';
import { type Address, formatAddress } from '../../base/address.js';
import { AinodeError } from '../../base/errors.js';
import { Connection, type ConnectOptions } from '../wire/connection.js';

export type ConfigNodeClient = ConfigNode.Client;

/** Ask the leader; the leader is not ready; and a failed read, from the calls that do not check who leads. */
const NOT_LEADING = [400, 1014, 301];
const CALL_TIMEOUT_MS = 20_000;

/** Sends calls to whichever ConfigNode leads. */
export class ConfigNodes {
  constructor(
    private addresses: readonly Address[],
    private readonly options: ConnectOptions,
  ) {}

  learn(addresses: readonly Address[]): void {
    this.addresses = [
      ...new Map([...this.addresses, ...addresses].map((one) => [formatAddress(one), one])).values(),
    ];
  }

  /** Tries each known ConfigNode, and each that they redirect to, once. Throws 'unavailable' if none leads. */
  async ask<Reply extends TSStatus | { status: TSStatus }>(
    call: (client: ConfigNodeClient) => Promise<Reply>,
  ): Promise<Reply> {
    const untried = [...this.addresses];
    const tried = new Set<string>();
    const problems = [] as string[];
    for (let address = untried.shift(); address; address = untried.shift()) {
      if (tried.has(formatAddress(address))) continue;
      tried.add(formatAddress(address));
      try {
        const reply = await this.askOne(address, call);
        const { code, redirectNode } = 'status' in reply ? reply.status : reply;
        if (!NOT_LEADING.includes(code)) {
          const others = this.addresses;
          this.addresses = [address];
          this.learn(others);
          return reply;
        }
        problems.push(`${formatAddress(address)} is not the leader, or not ready (${code}).`);
        if (redirectNode) untried.unshift({ host: redirectNode.ip, port: redirectNode.port });
      } catch (error) {
        if (!(error instanceof AinodeError) || error.code !== 'unavailable') throw error;
        problems.push(error.message);
      }
    }
    throw new AinodeError('unavailable', `No ConfigNode answers. ${problems.join(' ')}`);
  }

  private async askOne<Reply>(
    address: Address,
    call: (client: ConfigNodeClient) => Promise<Reply>,
  ): Promise<Reply> {
    const connection = await Connection.open(ConfigNode.Client, address, {
      ...this.options,
      timeoutMs: CALL_TIMEOUT_MS,
    });
    return call(connection.client).finally(() => connection.close());
  }
}
