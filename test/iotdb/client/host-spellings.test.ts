import { isIP, SocketAddress } from 'node:net';
import { expect, it } from 'vitest';
import { isSameHost, nextSpelling, spellingsOf } from '../../../src/iotdb/client/host-spellings.js';

/** As the system's own parser reads it. */
function canonical(host: string) {
  if (!isIP(host)) return host.toLowerCase();
  return new SocketAddress({ address: host, family: `ipv${isIP(host)}` as 'ipv4' }).address.replace(
    /^::ffff:/,
    '',
  );
}

const HOSTS = ['127.0.0.1', '192.0.2.17', '::1', '2001:db8::5', 'localhost', 'AINode-0.iotdb.svc'];

it.each(HOSTS)('%s has many spellings of the one address, which are used in turn', (host) => {
  const spellings = spellingsOf(host);
  expect(spellings[0]).toBe(host);
  expect(new Set(spellings).size).toBe(spellings.length);
  expect(spellings.length).toBeGreaterThanOrEqual(4);
  expect(new Set(spellings.map(canonical))).toEqual(new Set([canonical(host)]));
  expect(spellings.map((one) => nextSpelling(host, one))).toEqual([...spellings.slice(1), host]);
  for (const one of spellings) expect(HOSTS.filter((other) => isSameHost(one, other))).toEqual([host]);
});

it('begins anew once the address has changed', () =>
  expect(nextSpelling('192.0.2.17', '::ffff:127.0.0.1')).toBe('192.0.2.17'));

it("leaves an interface's name as it is", () => {
  for (const one of spellingsOf('fe80::1%eth0')) expect(one).toMatch(/%eth0$/);
});
