import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { AinodeError, messageOf, systemCodeOf, toAinodeError } from '../../base/errors.js';
import { isForeignPath, resolveTypedPath } from '../../base/paths.js';
import { redactUrls } from '../../base/redact.js';
import { quoted, UNDECODABLE } from '../../base/text.js';
import { readProperties, unescapeValue, unquote, type Property } from './properties.js';
import {
  FREE_TEXT_KEYS,
  OLDER_NAMES,
  PATH_KEYS,
  SETTING_KEYS,
  settingsSchema,
  type SettingKey,
  type Settings,
} from './schema.js';
import { unknownKeyWarnings } from './unknown-keys.js';

export type { Settings } from './schema.js';

/** A value that the operator gave, with the words that lead back to it. */
interface Given {
  text: string;
  origin: string;
}

const PASSWORDS: readonly string[] = [
  'ain_cluster_ingress_password',
  'ain_jobs_password',
] satisfies SettingKey[];
const TRAILING_COMMENT = /\s#/;

const invalid = (message: string): AinodeError => new AinodeError('invalid_setting', message);

/** Where it returns, the setting at fault is left out. */
export type OnFault = (fault: AinodeError) => void;

export const refuse: OnFault = (fault) => {
  throw fault;
};

export function orFault<Result>(read: () => Result, onFault: OnFault): Result | undefined {
  try {
    return read();
  } catch (error) {
    return void onFault(toAinodeError(error));
  }
}

function readSettingsFile(file: string): Property[] {
  try {
    return readProperties(readFileSync(file));
  } catch (error) {
    if (systemCodeOf(error) === 'ENOENT') return [];
    throw invalid(`Cannot read ${file} (${messageOf(error)}). Make it a file that this user may read.`);
  }
}

function fromEnvironment(names: string[], env: NodeJS.ProcessEnv): Given | undefined {
  const variable = names.map((name) => name.toUpperCase()).find((name) => env[name]?.trim());
  if (!variable) return undefined;
  const text = env[variable] ?? '';
  return {
    text: PASSWORDS.includes(names[0]) ? text : text.trim(),
    origin: `Environment variable ${variable}`,
  };
}

function fromFile(key: SettingKey, names: string[], file: string, properties: Property[]): Given | undefined {
  const [property] = names.flatMap((name) => properties.findLast((p) => p.key.toLowerCase() === name) ?? []);
  if (!property) return undefined;
  const origin = `${file}, line ${property.line}: ${property.key}`;
  if (property.text === undefined) throw invalid(`${origin} has no value. Write it as ${key}=VALUE.`);
  // The official node takes a password letter for letter.
  if (PASSWORDS.includes(key)) return { text: property.text, origin };
  const bare = FREE_TEXT_KEYS.includes(key)
    ? property.text
    : unquote(property.text.split(/(?:^|\s)#/)[0].trim());
  return bare === '' ? undefined : { text: unescapeValue(bare), origin };
}

function checkGiven(key: SettingKey, { text, origin }: Given, warnings: string[]): void {
  if (text.includes(UNDECODABLE) || text.includes('\0')) {
    throw invalid(`${origin} holds characters that are not UTF-8 text. Save the file as UTF-8.`);
  }
  if (PATH_KEYS.some((name) => name === key) && isForeignPath(text)) {
    throw invalid(`${origin} is the Windows path ${quoted(text)}. Give a path of this machine.`);
  }
  if (!PASSWORDS.includes(key) && TRAILING_COMMENT.test(text)) {
    warnings.push(`${origin} is ${quoted(text)}, "#" included. A comment needs a line of its own.`);
  }
}

function parseSettings(given: Map<SettingKey, Given>, onFault: OnFault): Settings {
  const result = settingsSchema.safeParse(
    Object.fromEntries([...given].map(([key, { text }]) => [key, text])),
  );
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  const key = path[0] as SettingKey;
  const { origin, text } = given.get(key)!;
  const fault = invalid(`${origin} must be ${message}, but is ${quoted(redactUrls(text))}.`);
  // A variable may pick one of several nodes, and its default would pick another.
  if (key === 'ain_rpc_port' && origin.startsWith('Environment')) throw fault;
  onFault(fault);
  given.delete(key);
  return parseSettings(given, onFault);
}

/** Reads the settings from the environment, then from the home's properties file, then from the defaults. */
export function loadSettings(
  env: NodeJS.ProcessEnv,
  installDir: string,
  onFault = refuse,
): { home: string; settings: Settings; warnings: string[] } {
  const home = resolve(unquote(env.IOTDB_AINODE_HOME?.trim() ?? '') || installDir);
  const file = join(home, 'conf', 'iotdb-ainode.properties');
  const properties = orFault(() => readSettingsFile(file), onFault) ?? [];
  const warnings = unknownKeyWarnings(file, properties, env);
  if (!existsSync(home)) warnings.push(`The home ${home} does not exist yet, so no settings file was read.`);

  const given = new Map<SettingKey, Given>();
  for (const key of SETTING_KEYS) {
    const names = [key, OLDER_NAMES[key] ?? key];
    orFault(() => {
      const value = fromEnvironment(names, env) ?? fromFile(key, names, file, properties);
      if (!value) return;
      checkGiven(key, value, warnings);
      given.set(key, value);
    }, onFault);
  }

  const settings = parseSettings(given, onFault);
  for (const key of PATH_KEYS) {
    const path = settings[key];
    if (path !== undefined) settings[key] = resolveTypedPath(home, path);
  }
  return { home, settings, warnings };
}

/** What must never reach a log or an error. */
export function secretsOf(settings: Settings, env: NodeJS.ProcessEnv): string[] {
  const urlPasswords = Object.entries(env)
    .filter(([name]) => /^(HF_ENDPOINT|(HTTPS?|ALL)_PROXY)$/i.test(name))
    .flatMap(([, url]) => /^(?:\w+:\/\/)?[^:/]*:([^/].*)@/.exec(url ?? '')?.[1] ?? [])
    .flatMap((password) => [password, percentDecode(password)]);
  const tokens = [env.HF_TOKEN, env.HUGGING_FACE_HUB_TOKEN].map((token) => token?.trim() ?? '');
  // IoTDB's default password is no secret, and hiding it would blank the start of every series path.
  const secrets = [
    settings.ain_cluster_ingress_password,
    settings.ain_jobs_password ?? '',
    ...tokens,
    ...urlPasswords,
  ];
  return [...new Set(secrets)].filter((secret) => secret !== '' && secret !== 'root');
}
