import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createSecureContext, rootCertificates, type ConnectionOptions, type TlsOptions } from 'node:tls';
import { AinodeError, messageOf } from '../../base/errors.js';
import type { Settings } from './schema.js';

export interface TlsSettings {
  /** For the port that DataNodes and ConfigNodes call. */
  server?: TlsOptions;
  /** For calls to ConfigNodes. */
  internalClient?: ConnectionOptions;
  /** For SQL sent to a DataNode. */
  ingressClient?: ConnectionOptions;
}

type PemKey = 'ain_thrift_ssl_cert_file' | 'ain_thrift_ssl_key_file';

function checked<T>(problem: string, remedy: string, attempt: () => T): T {
  try {
    return attempt();
  } catch (error) {
    throw new AinodeError('invalid_setting', `${problem} (${messageOf(error)}). ${remedy}`, { cause: error });
  }
}

function readPem(key: PemKey, file: string): string {
  return checked(`Cannot read ${key}`, 'Give a PEM file that this user may read.', () =>
    readFileSync(file, 'utf8'),
  );
}

function readCertificates(file: string): string {
  const pem = readPem('ain_thrift_ssl_cert_file', file);
  checked(
    `ain_thrift_ssl_cert_file ${file} holds no PEM certificate`,
    'Export one from a Java key store with keytool -exportcert -rfc.',
    () => new X509Certificate(pem),
  );
  return pem;
}

function internalTls({ ain_thrift_ssl_cert_file: certFile, ain_thrift_ssl_key_file }: Settings): TlsSettings {
  if (!certFile) {
    throw new AinodeError(
      'invalid_setting',
      'ain_internal_ssl_enabled needs a certificate. Set ain_thrift_ssl_cert_file and ain_thrift_ssl_key_file.',
    );
  }
  const cert = readCertificates(certFile);
  const key = ain_thrift_ssl_key_file ? readPem('ain_thrift_ssl_key_file', ain_thrift_ssl_key_file) : cert;
  checked(
    'The private key does not fit ain_thrift_ssl_cert_file',
    "Set ain_thrift_ssl_key_file to the unencrypted PEM key of that file's first certificate.",
    () => createSecureContext({ cert, key }),
  );
  // IoTDB's nodes share certificates that seldom name their addresses. As with the official node, a peer is
  // trusted if its certificate is in the file or is signed by one that is, whatever name it bears.
  const trust = { ca: cert, allowPartialTrustChain: true, checkServerIdentity: () => undefined };
  return { server: { cert, key }, internalClient: { cert, key, ...trust } };
}

/** The TLS options of each connection that has TLS turned on. Throws where the files cannot serve. */
export function tlsOf(settings: Settings): TlsSettings {
  const internal = settings.ain_internal_ssl_enabled ? internalTls(settings) : {};
  if (!settings.ain_cluster_ingress_ssl_enabled) return internal;
  const certFile = settings.ain_thrift_ssl_cert_file;
  const ca = certFile ? [readCertificates(certFile), ...rootCertificates] : undefined;
  return { ...internal, ingressClient: { ca, allowPartialTrustChain: true } };
}
