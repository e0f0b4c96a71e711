import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { SETTING_KEYS } from '../../../src/node/config/schema.js';
import { limitsOf } from '../../../src/node/config/limits.js';
import { loadSettings, secretsOf } from '../../../src/node/config/settings.js';
import { DEFAULT_LIMITS } from '../../../src/base/limits.js';
import { scratchFolder } from '../../support/scratch.js';
import { damaged, FUZZ, FUZZ_TIMEOUT_MS, SAVINGS } from './text-fuzz.js';

const FILE = 'conf/iotdb-ainode.properties';
const load = (text: string | Uint8Array, env = {}) => loadSettings(env, scratchFolder({ [FILE]: text }));
const projectFile = (name: string) => readFileSync(new URL(`../../../${name}`, import.meta.url), 'utf8');

describe('settings', () => {
  it('has defaults without a file', () => {
    const installation = scratchFolder();
    const { home, settings, warnings } = loadSettings({}, installation);
    expect([home, warnings]).toEqual([installation, []]);
    expect(settings).toMatchObject({
      cluster_name: 'defaultCluster',
      ain_seed_config_node: [{ host: '127.0.0.1', port: 10710 }],
      ain_rpc_address: '127.0.0.1',
      ain_rpc_port: 10810,
      ain_models_dir: join(home, 'data/ainode/models'),
      ain_auto_download: true,
    });
    expect(settings.ain_workers).toBeLessThanOrEqual(availableParallelism());
    expect(settings.ain_model_cache_mb).toBeLessThan(settings.ain_memory_limit_mb);
    expect(limitsOf(settings)).toEqual(DEFAULT_LIMITS);
  });

  it('prefers IOTDB_AINODE_HOME to the installation, and refuses one that is a file', () => {
    const home = scratchFolder({ [FILE]: 'ain_rpc_port=1' });
    expect(loadSettings({ IOTDB_AINODE_HOME: home }, scratchFolder())).toMatchObject({
      home,
      settings: { ain_rpc_port: 1 },
    });
    expect(() => loadSettings({ IOTDB_AINODE_HOME: join(home, FILE) }, home)).toThrow(/Cannot read/);
  });

  it.each(Object.keys(SAVINGS))('reads a file saved as %s', (saving) => {
    const text = 'ain_rpc_port : 0\n ain_standalone = TRUE \nain_models_dir=数据\\modèles\n';
    const { home, settings } = load(SAVINGS[saving](text));
    expect(settings).toMatchObject({
      ain_rpc_port: 0,
      ain_standalone: true,
      ain_models_dir: join(home, '数据', 'modèles'),
    });
  });

  it.each([
    ['ain_thrift_compression_enabled=1', { ain_thrift_compression_enabled: true }],
    ['ain_auto_download=Off # closed network', { ain_auto_download: false }],
    ['ain_rpc_port="7" # quoted', { ain_rpc_port: 7 }],
    ['ain_rpc_port=', { ain_rpc_port: 10810 }],
    ['AIN_RPC_PORT=7', { ain_rpc_port: 7 }],
    [
      'ain_inference_rpc_port=7\nain_inference_rpc_address=[::1]',
      { ain_rpc_port: 7, ain_rpc_address: '::1' },
    ],
    ['ain_rpc_port=7\nain_inference_rpc_port=8', { ain_rpc_port: 7 }],
    ['ain_max_rows=1_000_000\nain_max_columns=1e3', { ain_max_rows: 1e6, ain_max_columns: 1000 }],
    ['ain_request_timeout_s=0.25\nain_device=CUDA:1', { ain_request_timeout_s: 0.25, ain_device: 'cuda:1' }],
    ['ain_cluster_ingress_password=a\\\\b #c=d', { ain_cluster_ingress_password: 'a\\\\b #c=d' }],
    ['ain_cluster_ingress_password=', { ain_cluster_ingress_password: '' }],
    [
      'ain_seed_config_node=cn-1.plant\\:1, [fe80::1]:2,::1:3,',
      {
        ain_seed_config_node: [
          { host: 'cn-1.plant', port: 1 },
          { host: 'fe80::1', port: 2 },
          { host: '::1', port: 3 },
        ],
      },
    ],
  ])('reads %j', (text, expected) => {
    expect(load(text)).toMatchObject({ settings: expected, warnings: [] });
  });

  it('lets the environment override the file, also by an older name', () => {
    const env = { AIN_INFERENCE_RPC_PORT: '9', CLUSTER_NAME: 'north', AIN_WORKERS: '' };
    const { settings } = load('ain_rpc_port=oops\ncluster_name=south\nain_workers=3', env);
    expect(settings).toMatchObject({ ain_rpc_port: 9, cluster_name: 'north', ain_workers: 3 });
    expect(() => load('', { AIN_WORKERS: '0' })).toThrow(
      /^Environment variable AIN_WORKERS must be a whole number from 1/,
    );
  });

  it.each([
    ['ain_rpc_port=70000', 'a port from 0 to 65535, but is "70000"'],
    ['ain_rpc_address=10.0.0.1:10810', 'without a port'],
    ['ain_seed_config_node=10.0.0.1', 'host:port'],
    ['ain_seed_config_node=a:1,b', 'host:port'],
    ['ain_standalone=maybe', 'true or false'],
    ['ain_standalone', 'has no value'],
    ['ain_protocol=2.0.3', 'one of auto, 2.0.1, 2.0.5, 2.0.8'],
    ['ain_max_rows=10.000', 'a whole number'],
    ['ain_max_frame_mb=1GB', 'megabytes'],
    ['ain_request_timeout_s=99999999', 'seconds'],
    ['ain_trusted_uri_pattern=a)|(b', 'a regular expression'],
    ['ain_trusted_uri_pattern=\\Qa\\E', 'a regular expression'],
    ...(process.platform === 'win32' ? [] : [['ain_models_dir=D:\\models', 'Windows path']]),
  ])('refuses %j with its line', (line, cause) => {
    expect(() => load(`# first\n${line}`)).toThrow(`iotdb-ainode.properties, line 2: ${line.split('=')[0]} `);
    expect(() => load(line)).toThrow(
      expect.objectContaining({ code: 'invalid_setting', message: expect.stringContaining(cause) }),
    );
  });

  it('takes a legacy code page in a comment but not in a value', () => {
    expect(load(Buffer.from('# Prüfstand\nain_workers=3', 'latin1')).settings.ain_workers).toBe(3);
    expect(() => load(Buffer.from('ain_models_dir=Prüfstand', 'latin1'))).toThrow(
      /line 1.*Save the file as UTF-8/,
    );
  });

  it.each(['https://a\\.b/.*|file:.*', 'https://a\\\\.b/.*|file:.*', '(?i)HTTPS://A\\.B/.*|file:.*'])(
    'matches %s whole',
    (typed) => {
      const pattern = load(`ain_trusted_uri_pattern=${typed}`).settings.ain_trusted_uri_pattern!;
      const uris = [
        'https://a.b/x',
        'file:///x',
        'https://axb/x',
        'http://c/https://a.b/x',
        'http://c/file:x',
      ];
      expect(uris.map((uri) => pattern.test(uri))).toEqual([true, true, false, false, false]);
    },
  );

  it('warns once about foreign keys, and names the key that a typing error meant', () => {
    const text =
      'ain_inference_memory_usage_ratio=0.4\nain_rpc_prot=1\nain_inference_max_batch_size=3\nworkers=2\nhunter2';
    expect(load(text, { AIN_WORKER: '1' }).warnings).toEqual([
      expect.stringMatching(/line 2: "ain_rpc_prot" .* ain_rpc_port\?$/),
      expect.stringMatching(/line 4: "workers" .* ain_workers\?$/),
      expect.stringMatching(/: ain_inference_memory_usage_ratio, ain_inference_max_batch_size, line 5\.$/),
      expect.stringMatching(/AIN_WORKER .* AIN_WORKERS\?$/),
    ]);
  });

  it('warns about a comment that became part of a path, and about a home without settings', () => {
    expect(load('ain_logs_dir=logs # here').warnings).toEqual([expect.stringContaining('a line of its own')]);
    const missing = join(scratchFolder(), 'typo');
    expect(loadSettings({ IOTDB_AINODE_HOME: missing }, '.').warnings).toEqual([
      expect.stringContaining('does not exist'),
    ]);
  });

  it('lists the secrets, without the default password', () => {
    expect(secretsOf(load('').settings, {})).toEqual([]);
    const env = {
      HF_TOKEN: 'hf_x\n',
      https_proxy: 'http://me:p%40ss@proxy:3128',
      HTTP_PROXY: 'http://proxy:1',
    };
    expect(secretsOf(load('ain_cluster_ingress_password=pw').settings, env)).toEqual([
      'pw',
      'hf_x',
      'p%40ss',
      'p@ss',
    ]);
  });

  it('gives settings or one clear line for a damaged file', { timeout: FUZZ_TIMEOUT_MS }, () => {
    const home = scratchFolder({ [FILE]: '' });
    const text =
      'ain_rpc_port=1\nain_seed_config_node=[::1]:2\nain_logs_dir=a\\b\nain_trusted_uri_pattern=(a|b).*\nain_max_rows=5\n';
    fc.assert(
      fc.property(
        damaged(text, [...'\\=:#"\n\r\0[(-. 9', '\\u000a', '\\u0000', '__proto__', '1e999']),
        (bytes) => {
          writeFileSync(join(home, FILE), bytes);
          let loaded;
          try {
            loaded = loadSettings({}, home);
          } catch (error) {
            expect(error).toMatchObject({
              code: 'invalid_setting',
              message: expect.stringMatching(/^.*line \d+.*$/),
            });
            return;
          }
          expect(Object.values(limitsOf(loaded.settings)).every(Number.isSafeInteger)).toBe(true);
          expect(loaded.warnings.join('')).not.toMatch(/\p{Cc}/u);
        },
      ),
      FUZZ,
    );
  });
});

describe('the documentation of the settings', () => {
  const expectDefaults = (pairs: string[][]) => {
    expect(pairs.map(([key]) => key).sort()).toEqual([...SETTING_KEYS].sort());
    const home = scratchFolder({ [FILE]: '' });
    const defaults = loadSettings({}, home);
    // An empty password is a password, and so not the default.
    const lines = pairs.filter(([key, value]) => value || !key.endsWith('_password'));
    writeFileSync(join(home, FILE), lines.map(([key, value = '']) => `${key}=${value}`).join('\n'));
    expect(loadSettings({}, home)).toEqual(defaults);
  };

  it('has every key with its default in the shipped file', () => {
    expectDefaults([...projectFile(FILE).matchAll(/^# (\w+)=(.*)$/gm)].map((match) => match.slice(1)));
  });

  it('has every key with its default in docs/settings.md', () => {
    const rows = projectFile('docs/settings.md').matchAll(/^\| `(\w+)` +\| (?:`(?!ain_)([^`]+)`)?/gm);
    expectDefaults([...rows].map((match) => match.slice(1)));
  });
});
