import { limitsOf } from './config/limits.js';
import { loadSettings, type OnFault, orFault, refuse, secretsOf, type Settings } from './config/settings.js';
import { type TlsSettings, tlsOf } from './config/tls.js';
import type { SqlOptions } from '../iotdb/client/sql-client.js';
import type { Limits } from '../base/limits.js';
import { createRedactor } from '../base/redact.js';
import { INSTALL_DIR } from './installation.js';

/** The settings, and what every command derives from them. */
export interface Setup {
  home: string;
  settings: Settings;
  /** The process's environment, with the settings for the hub in the variables that they stand for. */
  env: NodeJS.ProcessEnv;
  warnings: string[];
  limits: Limits;
  tls: TlsSettings;
  secrets: string[];
  redact(text: string): string;
  /** The login for SQL that the node runs itself. */
  ingress: SqlOptions;
}

function readSetup(onFault: OnFault): Setup {
  const { home, settings, warnings } = loadSettings(process.env, INSTALL_DIR, onFault);
  const tls = orFault(() => tlsOf(settings), onFault) ?? {};
  const env = {
    ...process.env,
    ...(settings.ain_hf_endpoint && { HF_ENDPOINT: settings.ain_hf_endpoint }),
    ...(settings.ain_hf_offline && { HF_HUB_OFFLINE: '1' }),
  };
  const secrets = secretsOf(settings, env);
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
    env,
    warnings,
    limits: limitsOf(settings),
    tls,
    secrets,
    redact: createRedactor(secrets),
    ingress,
  };
}

export const loadSetup = (): Setup => readSetup(refuse);

/** For commands that must reach a running node whatever has become of its settings. A bad one gets its default. */
export function loadSetupDespiteFaults(): Setup & { faults: string[] } {
  const faults: string[] = [];
  return { ...readSetup(({ message }) => void faults.push(message)), faults };
}
