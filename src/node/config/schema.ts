import { isIPv6 } from 'node:net';
import { z } from 'zod/v3';
import type { Address } from '../../base/address.js';
import { DEFAULT_LIMITS, MEGABYTE } from '../../base/limits.js';
import {
  defaultCacheMb,
  defaultMemoryLimitMb,
  defaultWorkers,
  LEAST_MEMORY_LIMIT_MB,
  thisMachine,
} from './machine.js';

// Every schema turns text into a value. Its message completes the sentence "KEY must be ...".

/** Takes text, or a default value, which is checked as its text. */
type Setting<T> = z.ZodType<T, z.ZodTypeDef, string | number | boolean>;

const MAX_PORT = 65_535;
const MAX_WORKERS = 1024;
const MAX_INT32 = 2 ** 31 - 1;
/** A timer of more milliseconds than an int32 holds fires at once. */
const MAX_SECONDS = 2_000_000;
const MAX_MEGABYTES = 2 ** 24;

function parsed<T>(wanted: string, parse: (text: string) => T | undefined): Setting<T> {
  return z.coerce.string().transform((text, context) => {
    const value = parse(text);
    if (value !== undefined) return value;
    context.addIssue({ code: 'custom', message: wanted });
    return z.NEVER;
  });
}

function parseNumber(text: string, min: number, max: number): number | undefined {
  const value = /^\+?\d+(_\d+)*(\.\d+)?(e\+?\d+)?$/i.test(text) ? Number(text.replaceAll('_', '')) : NaN;
  return value >= min && value <= max ? value : undefined;
}

function parseWhole(text: string, min: number, max: number): number | undefined {
  // 10.000 is ten thousand in much of Europe, so it is not read as ten.
  const value = /\.\d{3}$/.test(text) ? undefined : parseNumber(text, min, max);
  return Number.isInteger(value) ? value : undefined;
}

function parseHost(text: string): string | undefined {
  const bare = text.replace(/^\[(.*)\]$/, '$1');
  return isIPv6(bare) || /^[\p{L}\d_][\p{L}\d_.-]*$/u.test(text) ? bare : undefined;
}

function parseEndpoint(text: string): Address | undefined {
  const colon = text.lastIndexOf(':');
  const host = parseHost(text.slice(0, Math.max(colon, 0)).trim());
  const port = parseWhole(text.slice(colon + 1).trim(), 1, MAX_PORT);
  return host && port ? { host, port } : undefined;
}

/** Matches whole strings only, as Java's `matches` does for IoTDB's `trusted_uri_pattern`. */
function parsePattern(text: string): RegExp | undefined {
  const ignoresCase = text.startsWith('(?i)');
  const body = ignoresCase ? text.slice(4) : text;
  // Java knows these escapes. Here they would silently match plain letters.
  if (/\\[pPQEAZzGhR]/.test(body.replaceAll('\\\\', ''))) return undefined;
  try {
    // Compiled alone first, so that an unbalanced `a)|(b` cannot slip out of the anchors.
    return new RegExp(`^(?:${new RegExp(body).source})$`, ignoresCase ? 'i' : '');
  } catch {
    return undefined;
  }
}

const text = z.string();

const whole = (min: number, max = MAX_INT32): Setting<number> =>
  parsed(`a whole number from ${min} to ${max}`, (typed) => parseWhole(typed, min, max));

const megabytes = (min = 1, max = MAX_MEGABYTES): Setting<number> =>
  parsed(`a whole number of megabytes from ${min} to ${max}`, (typed) => parseWhole(typed, min, max));

const seconds = (min = 0.001): Setting<number> =>
  parsed(`a number of seconds from ${min} to ${MAX_SECONDS}`, (typed) =>
    parseNumber(typed, min, MAX_SECONDS),
  );

const port = (min = 1): Setting<number> =>
  parsed(`a port from ${min} to ${MAX_PORT}`, (typed) => parseWhole(typed, min, MAX_PORT));

const choice = <const T extends string>(...choices: T[]): Setting<T> =>
  parsed(`one of ${choices.join(', ')}`, (typed) => choices.find((name) => name === typed.toLowerCase()));

const flag = parsed('true or false (or 1 or 0)', (typed) =>
  /^(true|1|yes|on)$/i.test(typed) ? true : /^(false|0|no|off)$/i.test(typed) ? false : undefined,
);

const host = parsed('a host name or an IP address, without a port', parseHost);

const device = parsed(
  'cpu, cuda, dml, coreml or webgpu, with a number as in cuda:1 where there are several',
  (typed) => /^(cpu|(cuda|dml|coreml|webgpu)(:\d{1,3})?)$/.exec(typed.toLowerCase())?.[0],
);

const endpoints = parsed('host:port, or several of them separated by commas', (typed) => {
  const items = typed.split(/[,;，]/).filter((item) => item.trim() !== '');
  const list = items.flatMap((item) => parseEndpoint(item) ?? []);
  return list.length > 0 && list.length === items.length ? list : undefined;
});

const pattern = parsed(
  "a regular expression in JavaScript's syntax, such as file:///srv/models/.*",
  parsePattern,
);

const givenSettings = z.object({
  cluster_name: text.default('defaultCluster'),
  ain_seed_config_node: endpoints.default('127.0.0.1:10710'),
  ain_protocol: choice('auto', '2.0.1', '2.0.5', '2.0.8').default('auto'),
  ain_standalone: flag.default(false),
  ain_rpc_address: host.default('127.0.0.1'),
  ain_rpc_port: port(0).default(10_810),
  ain_advertised_address: host.optional(),
  ain_advertised_port: port().optional(),
  ain_thrift_compression_enabled: flag.default(false),

  ain_cluster_ingress_address: host.default('127.0.0.1'),
  ain_cluster_ingress_port: port().default(6667),
  ain_cluster_ingress_username: text.default('root'),
  ain_cluster_ingress_password: text.default('root'),
  ain_cluster_ingress_time_zone: text.default('UTC+8'),
  ain_sql_training: flag.default(true),
  ain_jobs_username: text.optional(),
  ain_jobs_password: text.optional(),

  ain_internal_ssl_enabled: flag.default(false),
  ain_cluster_ingress_ssl_enabled: flag.default(false),
  ain_thrift_ssl_cert_file: text.optional(),
  ain_thrift_ssl_key_file: text.optional(),

  ain_system_dir: text.default('data/ainode/system'),
  ain_models_dir: text.default('data/ainode/models'),
  ain_logs_dir: text.default('logs'),
  ain_log_level: choice('debug', 'info', 'warn', 'error').default('info'),
  ain_metrics_port: port(0).optional(),
  ain_metrics_address: host.optional(),

  ain_memory_limit_mb: megabytes(LEAST_MEMORY_LIMIT_MB).default(() => defaultMemoryLimitMb(thisMachine())),
  ain_workers: whole(1, MAX_WORKERS).optional(),
  ain_worker_heap_mb: megabytes(16).default(2048),
  ain_model_cache_mb: megabytes().optional(),
  ain_device: device.default('cpu'),
  ain_strict_parameters: flag.default(true),
  ain_foundation_precision: choice('float32', 'int8').default('float32'),
  ain_auto_download: flag.default(true),
  ain_hf_offline: flag.default(false),
  ain_hf_endpoint: text.optional(),
  ain_trusted_uri_pattern: pattern.optional(),
  ain_register_wait_s: seconds(0).default(40),

  // A frame's length is an int32 on the wire.
  ain_max_frame_mb: megabytes(1, 2047).default(DEFAULT_LIMITS.frameBytes / MEGABYTE),
  ain_max_nesting: whole(8, 1000).default(DEFAULT_LIMITS.nesting),
  ain_max_rows: whole(1).default(DEFAULT_LIMITS.rows),
  ain_max_columns: whole(1).default(DEFAULT_LIMITS.columns),
  ain_max_result_values: whole(1).default(DEFAULT_LIMITS.resultValues),
  ain_max_model_file_mb: megabytes().default(DEFAULT_LIMITS.modelFileBytes / MEGABYTE),
  ain_max_model_unpacked_mb: megabytes().default(DEFAULT_LIMITS.modelUnpackedBytes / MEGABYTE),
  ain_max_converter_steps: whole(1).default(DEFAULT_LIMITS.converterSteps),
  ain_max_tensor_elements: whole(1, 2 ** 32).default(DEFAULT_LIMITS.tensorElements),
  ain_max_queue: whole(0).default(DEFAULT_LIMITS.queue),
  ain_request_timeout_s: seconds().default(DEFAULT_LIMITS.requestMs / 1000),
  ain_stall_timeout_s: seconds().default(60),
});

/** These defaults follow the memory limit, whether that is given or not. */
export const settingsSchema = givenSettings.transform((given) => ({
  ...given,
  ain_workers:
    given.ain_workers ?? Math.min(MAX_WORKERS, defaultWorkers(thisMachine(), given.ain_memory_limit_mb)),
  ain_model_cache_mb: given.ain_model_cache_mb ?? defaultCacheMb(given.ain_memory_limit_mb),
}));

export type Settings = z.output<typeof settingsSchema>;
export type SettingKey = keyof Settings;

export const SETTING_KEYS = Object.keys(givenSettings.shape) as SettingKey[];

/** The names that earlier official nodes used. */
export const OLDER_NAMES: Partial<Record<SettingKey, string>> = {
  ain_rpc_address: 'ain_inference_rpc_address',
  ain_rpc_port: 'ain_inference_rpc_port',
};

export const PATH_KEYS = [
  'ain_system_dir',
  'ain_models_dir',
  'ain_logs_dir',
  'ain_thrift_ssl_cert_file',
  'ain_thrift_ssl_key_file',
] as const satisfies SettingKey[];

/** Keys whose value may hold any character, `#` included. */
export const FREE_TEXT_KEYS: readonly SettingKey[] = [
  ...PATH_KEYS,
  'cluster_name',
  'ain_cluster_ingress_username',
  'ain_cluster_ingress_password',
  'ain_jobs_username',
  'ain_jobs_password',
];
