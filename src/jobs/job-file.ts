import { createHash } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { basename } from 'node:path';
import { AinodeError, messageOf } from '../base/errors.js';
import { decodeText, quoted } from '../base/text.js';
import { parameterKey } from '../model/parameters.js';
import { parseYamlTree, type YamlNode } from '../registry/yaml-tree.js';
import { DAY_MS, type Duration, DURATION_SYNTAX, parseDuration } from '../series/time/duration.js';
import { TimeZone } from '../series/time/zone.js';
import { isWildcard, levelsOf, startsWith } from './fleet/paths.js';
import type { AlertRule, Job, TableName, TableSource, TreeSource } from './job.js';
import { errorAtLine, Mapping } from './mapping.js';
import { cronSchedule, intervalSchedule, type Schedule } from './schedule.js';

// prettier-ignore
const KEYS = ['series', 'table', 'fields', 'where', 'covariates', 'model', 'parameters', 'history', 'horizon', 'quantiles', 'step', 'every', 'delay', 'time_zone', 'into', 'alert', 'shards'];
const RECEIVERS = ['alertmanager', 'webhook'] as const;
const ALERT_KEYS = [...RECEIVERS, 'above', 'below', 'quantile', 'quiet_rows', 'labels', 'headers'];
const OWN_LABELS = ['job', 'series', 'field', 'limit'];

/** The parameters that a job sets itself, and what to write in their place. */
const OWN_PARAMETERS = new Map(
  Object.entries({
    run: 'Name that model in "model".',
    quantile: 'Use "quantiles".',
    covariates: 'Use the key "covariates", with the names of the fields.',
    future_rows: 'Use the key "covariates", with the names of the fields.',
    step: 'Use the key "step".',
    time_zone: 'Use the key "time_zone".',
    time_unit: 'A job asks IoTDB for it.',
    evaluate: 'Use "ainode job run --from TIME --to TIME" to measure the error.',
    first_step: 'A job writes the steps after the last row.',
    normal_rows: 'The rows of "history" are the normal ones.',
    output: 'A job writes both the score and the flag.',
    absent_rows: 'A job always fills absent rows.',
  }),
);

const MOST_BYTES = 2 ** 20;
const LONGEST_MS = 100 * 366 * DAY_MS;
const MOST_SHARDS = 1000;

export const jobNameOf = (file: string): string => basename(file).replace(/\.ya?ml$/i, '');

function parseNumber(text: string): number | undefined {
  const value = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : NaN;
  return Number.isFinite(value) ? value : undefined;
}

const wholeUpTo = (most: number) => (text: string) =>
  /^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most ? Number(text) : undefined;

function parseQuantile(text: string): number | undefined {
  const value = parseNumber(text) ?? NaN;
  return value >= 1e-6 && value <= 1 - 1e-6 ? value : undefined;
}

function parseSpan(text: string): Duration | undefined {
  if (/\dM(?![a-zA-Z])/.test(text)) throw new Error('write m for minutes and mo for months');
  const duration = parseDuration(text);
  return duration && duration.ms <= LONGEST_MS ? duration : undefined;
}

function parseSchedule(text: string, zone: TimeZone): Schedule | undefined {
  if (/^@[a-z]+$|^[^:\s]+(\s+[^:\s]+){4,5}$/.test(text)) return cronSchedule(text, zone);
  const duration = parseSpan(text);
  if (!duration) return undefined;
  if (duration.ms < 1000) throw new Error('the shortest is 1s');
  return intervalSchedule({ ...duration, ms: Math.round(duration.ms) }, zone);
}

function parseTableName(text: string): TableName | undefined {
  const parts = /^("(?:[^"]|"")+"|[^."*\s]+)\.("(?:[^"]|"")+"|[^."*\s]+)$/.exec(text)?.slice(1);
  // The table model keeps all names in small letters.
  const [database, table] = (parts ?? []).map((part) =>
    (part.startsWith('"') ? part.slice(1, -1).replaceAll('""', '"') : part).toLowerCase(),
  );
  return parts && database !== 'root' ? { database, table } : undefined;
}

function parsePath(text: string): string[] | undefined {
  try {
    return /^root\./i.test(text) && !/\p{Cc}/u.test(text) ? levelsOf(text) : undefined;
  } catch {
    return undefined;
  }
}

function parseUrl(text: string): URL | undefined {
  return /^https?:\/\/[^\s/]\S*$/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
}

function readTree(keys: Mapping): TreeSource {
  if (keys.has('where'))
    throw keys.error('where', 'where goes with table. Narrow the pattern of series instead.');
  const pattern =
    keys.parsed('series', 'a path pattern such as root.plant.*.power', parsePath) ??
    keys.missing('series', 'root.plant.*.power');
  const into =
    keys.parsed('into', 'a path without wildcards, such as root.ai', (text) => {
      const levels = parsePath(text);
      return levels?.some(isWildcard) ? undefined : levels;
    }) ?? keys.missing('into', 'root.ai');
  if (startsWith(pattern, into)) {
    throw keys.error(
      'into',
      'the series lie below into, and a job never writes to its source. Choose another path.',
    );
  }
  return { dialect: 'tree', pattern, into };
}

function readTable(keys: Mapping): TableSource {
  if (keys.has('series')) throw keys.error('table', 'a job has either series or table. Remove one.');
  const read = (key: string, example: string): TableName =>
    keys.parsed(key, `a database and a table, such as ${example}`, parseTableName) ??
    keys.missing(key, example);
  const table = read('table', 'plant.pumps');
  const into = read('into', 'ai.pump_health');
  if (into.database === table.database && into.table === table.table) {
    throw keys.error(
      'into',
      'into is the table that is read, and a job never writes to its source. Choose another.',
    );
  }
  if (!keys.has('fields')) keys.missing('fields', '[pressure, flow]');
  const tags = keys.mapping('where');
  const where = new Map<string, (string | null)[]>();
  for (const tag of tags.keys) {
    const values = tags.items(tag);
    if (values.length === 0) throw tags.error(tag, `${quoted(tag)} has no value. Give it one, or remove it.`);
    if (where.has(tag.toLowerCase())) throw tags.error(tag, `${quoted(tag)} is given twice. Keep one.`);
    where.set(tag.toLowerCase(), values);
  }
  return { dialect: 'table', table, where, into };
}

function readParameters(keys: Mapping): Record<string, string> {
  const given = keys.mapping('parameters');
  for (const key of given.keys) {
    const remedy = OWN_PARAMETERS.get(parameterKey(key));
    if (remedy) throw given.error(key, `${quoted(key)} cannot be a parameter of a job. ${remedy}`);
  }
  return Object.fromEntries(Object.entries(given.texts()).map(([key, value]) => [parameterKey(key), value]));
}

function readHeaders(given: Mapping): Record<string, string> {
  const headers = given.texts();
  for (const [name, value] of Object.entries(headers)) {
    try {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    } catch {
      throw given.error(
        name,
        `${quoted(name)} is no HTTP header. Keep its name and value to plain ASCII on one line.`,
      );
    }
  }
  return headers;
}

function readLabels(given: Mapping): Record<string, string> {
  for (const name of given.keys) {
    if (/^[a-zA-Z]\w*$/.test(name) && !OWN_LABELS.includes(name)) continue;
    throw given.error(
      name,
      `${quoted(name)} cannot be a label. Use letters, digits and _, and none of ${OWN_LABELS.join(', ')}.`,
    );
  }
  return given.texts();
}

function readAlert(keys: Mapping, quantiles: number[]): AlertRule | undefined {
  if (!keys.keys.includes('alert')) return undefined;
  const alert = keys.mapping('alert');
  alert.allowOnly(ALERT_KEYS);
  const [receiver, other] = RECEIVERS.filter((name) => alert.has(name));
  if (!receiver || other) {
    throw keys.error(
      'alert',
      'alert needs either alertmanager or webhook, indented on the next line, with its URL.',
    );
  }
  const rule: AlertRule = {
    receiver,
    url: alert.parsed(receiver, 'a URL such as http://127.0.0.1:9093', parseUrl)!,
    headers: readHeaders(alert.mapping('headers')),
    labels: readLabels(alert.mapping('labels')),
    above: alert.parsed('above', 'a number such as 12.5', parseNumber),
    below: alert.parsed('below', 'a number such as 12.5', parseNumber),
    quantile: alert.parsed('quantile', "one of the job's quantiles", (text) =>
      quantiles.find((quantile) => quantile === parseNumber(text)),
    ),
    quietRows: alert.parsed('quiet_rows', 'a whole number from 1 to 10000', wholeUpTo(10_000)),
  };
  if (Number(rule.above) <= Number(rule.below)) {
    throw alert.error(
      'below',
      'below is not less than above, so every forecast would raise an alert. Swap them.',
    );
  }
  return rule;
}

function readFields(keys: Mapping, { dialect }: Job['source']): Pick<Job, 'fields' | 'covariates'> {
  const parse = (text: string): string | undefined => {
    if (!text || /\p{Cc}/u.test(text)) return undefined;
    const bare = text.replace(/^`((?:[^`]|``)+)`$/, (_, inner: string) => inner.replaceAll('``', '`'));
    if (bare === text && /[,*]/.test(text)) return undefined;
    return dialect === 'table' ? bare.toLowerCase() : bare;
  };
  const [fields, covariates] = ['fields', 'covariates'].map((key) =>
    keys.list(key, 'a list of names such as [pressure, flow]', parse),
  );
  if (keys.has('fields') && fields.length === 0) keys.missing('fields', '[pressure, flow]');
  const both = covariates.find((name) => fields.includes(name));
  if (both) throw keys.error('covariates', `${quoted(both)} is also in fields. Keep it in one of the two.`);
  return { fields, covariates };
}

function parseYaml(file: string, bytes: Uint8Array): YamlNode {
  try {
    return parseYamlTree(decodeText(bytes));
  } catch (error) {
    const [, line, problem] = /line (\d+): (.*)/s.exec(messageOf(error)) ?? [];
    throw problem ? errorAtLine(file, Number(line), problem) : error;
  }
}

/** Checks all that can be checked without the model and without IoTDB. */
export function parseJob(file: string, bytes: Uint8Array, defaultZone: string): Job {
  const origin = {
    file,
    digest: createHash('sha256').update(bytes).digest('hex'),
    lines: new Map<string, number>(),
  };
  const keys = new Mapping(parseYaml(file, bytes), origin);
  keys.allowOnly(KEYS);
  const source = keys.has('table') ? readTable(keys) : readTree(keys);
  const zone =
    keys.parsed('time_zone', 'a zone such as Europe/Berlin or UTC+8', TimeZone.named) ??
    TimeZone.named(defaultZone) ??
    keys.missing('time_zone', 'Europe/Berlin');
  const span = (key: string): number | undefined => keys.parsed(key, DURATION_SYNTAX, parseSpan)?.ms;
  const quantiles = keys.list(
    'quantiles',
    'a list of numbers between 0 and 1, such as [0.1, 0.9]',
    parseQuantile,
  );
  return {
    name: jobNameOf(file),
    origin,
    source,
    ...readFields(keys, source),
    model: keys.text('model')?.trim() || keys.missing('model', 'auto_forecaster'),
    parameters: readParameters(keys),
    historyMs: span('history') ?? keys.missing('history', '14d'),
    horizonMs: span('horizon'),
    quantiles,
    step: keys.parsed('step', DURATION_SYNTAX, (text) => {
      const step = parseSpan(text);
      return step && { ...step, text };
    }),
    schedule:
      keys.parsed(
        'every',
        'a duration such as 1m or 1h, or a cron expression such as "0 6 * * 1-5"',
        (text) => parseSchedule(text, zone),
      ) ?? keys.missing('every', '1h'),
    delayMs: /^\s*0[a-z]{0,2}\s*$/.test(keys.text('delay') ?? '0') ? 0 : Math.round(span('delay') ?? 0),
    zone,
    shards: keys.parsed('shards', `a whole number from 1 to ${MOST_SHARDS}`, wholeUpTo(MOST_SHARDS)) ?? 1,
    alert: readAlert(keys, quantiles),
  };
}

async function readJobBytes(file: string): Promise<Buffer> {
  try {
    const found = await stat(file);
    if (!found.isFile()) throw new Error('it is not a file');
    if (found.size > MOST_BYTES) throw new Error('it is larger than 1 MB');
    return await readFile(file);
  } catch (error) {
    throw new AinodeError(
      'invalid_config',
      `Cannot read the job ${file} (${messageOf(error)}). Check the path.`,
    );
  }
}

export const readJob = async (file: string, defaultZone: string): Promise<Job> =>
  parseJob(file, await readJobBytes(file), defaultZone);
