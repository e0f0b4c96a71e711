import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { connect, createServer, type ConnectionOptions, type TlsOptions } from 'node:tls';
import { describe, expect, it } from 'vitest';
import { loadSettings } from '../../../src/node/config/settings.js';
import { tlsOf } from '../../../src/node/config/tls.js';
import { scratchFolder } from '../../support/scratch.js';

function makeCertificate(home: string, name: string, ...more: string[]) {
  const command = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.crt`;
  execFileSync('openssl', [...command.split(' '), ...more], { cwd: home, stdio: 'ignore' });
}

function tlsFor(home: string, cert: string, key: string) {
  const env = {
    AIN_INTERNAL_SSL_ENABLED: '1',
    AIN_CLUSTER_INGRESS_SSL_ENABLED: '1',
    AIN_THRIFT_SSL_CERT_FILE: cert,
    AIN_THRIFT_SSL_KEY_FILE: key,
  };
  return tlsOf(loadSettings(env, home).settings);
}

async function greeting(serverOptions?: TlsOptions, clientOptions?: ConnectionOptions) {
  const server = createServer(serverOptions ?? {}, (socket) => socket.on('error', () => {}).end('hello'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = connect({
    host: '127.0.0.1',
    port: (server.address() as AddressInfo).port,
    ...clientOptions,
  });
  try {
    return String(await once(client, 'data'));
  } finally {
    client.destroy();
    server.close();
  }
}

describe('TLS settings', () => {
  it('are off by default', () => {
    expect(tlsOf(loadSettings({}, scratchFolder()).settings)).toEqual({});
  });

  it('trust the shared certificate and no other, and check the name only on the SQL port', async () => {
    const home = scratchFolder();
    makeCertificate(home, 'cluster');
    makeCertificate(home, 'named', '-addext', 'subjectAltName=IP:127.0.0.1');
    const cluster = tlsFor(home, 'cluster.crt', 'cluster.key');
    const named = tlsFor(home, 'named.crt', 'named.key');
    const askingForCertificate = { ...cluster.server, ca: cluster.server?.cert, requestCert: true };
    expect(await greeting(askingForCertificate, cluster.internalClient)).toBe('hello');
    await expect(greeting(named.server, cluster.internalClient)).rejects.toThrow(/self.signed/);
    expect(await greeting(named.server, named.ingressClient)).toBe('hello');
    await expect(greeting(cluster.server, cluster.ingressClient)).rejects.toThrow(/altnames/);
  });

  it('take the key, the certificate and its authority from one file', async () => {
    const home = scratchFolder();
    makeCertificate(home, 'authority');
    for (const name of ['ours', 'theirs'])
      makeCertificate(home, name, '-CA', 'authority.crt', '-CAkey', 'authority.key');
    const parts = ['ours.key', 'ours.crt', 'authority.crt'].map((name) => readFileSync(join(home, name)));
    writeFileSync(join(home, 'all.pem'), Buffer.concat(parts));
    const theirs = tlsFor(home, 'theirs.crt', 'theirs.key');
    expect(await greeting(theirs.server, tlsFor(home, 'all.pem', '').internalClient)).toBe('hello');
    expect(await greeting(theirs.server, theirs.internalClient)).toBe('hello');
  });

  it('name the setting whose file cannot serve', () => {
    const home = scratchFolder({ 'store.jks': 'binary' });
    makeCertificate(home, 'a');
    makeCertificate(home, 'b');
    expect(() => tlsFor(home, '', '')).toThrow(/needs a certificate/);
    expect(() => tlsFor(home, 'a.crt', 'lost.key')).toThrow(/Cannot read ain_thrift_ssl_key_file/);
    expect(() => tlsFor(home, 'store.jks', 'a.key')).toThrow(/holds no PEM certificate/);
    expect(() => tlsFor(home, 'a.crt', 'b.key')).toThrow(/does not fit/);
  });
});
