import { limitsOf, loadSettings, secretsOf, type Settings } from './config/settings.js';
import { type TlsSettings, tlsOf } from './config/tls.js';
import type { SqlOptions } from '../iotdb/client/sql-client.js';
import type { Limits } from '../base/limits.js';
import { createRedactor } from '../base/redact.js';
import { INSTALL_DIR } from './installation.js';

/** The settings, and what every command derives from them. */
export interface Setup {
  home: string;
  settings: Settings;
  warnings: string[];
  limits: Limits;
  tls: TlsSettings;
  secrets: string[];
  redact(text: string): string;
  /** The login for SQL that the node runs itself. */
  ingress: SqlOptions;
}

export function loadSetup(): Setup {
  const { home, settings, warnings } = loadSettings(process.env, INSTALL_DIR);
  const tls = tlsOf(settings);
  const secrets = secretsOf(settings, process.env);
  const ingress = {
    host: settings.ain_cluster_ingress_address,
    port: settings.ain_cluster_ingress_port,
    username: settings.ain_cluster_ingress_username,
    password: settings.ain_cluster_ingress_password,
    timeZone: settings.ain_cluster_ingress_time_zone,
    compact: settings.ain_thrift_compression_enabled,
    tls: tls.ingressClient,
  };
  return {
    home,
    settings,
    warnings,
    limits: limitsOf(settings),
    tls,
    secrets,
    redact: createRedactor(secrets),
    ingress,
  };
}
