import type { SqlClient } from '../../src/iotdb/client/sql-client.js';
import type { ProtocolVersion } from '../../src/iotdb/wire/protocol-version.js';

// The demo and the tests are written for IoTDB 2.0.1, which Maven has, and IOTDB_HOME may name a later version.

const LATER_NAMES: Record<string, string> = {
  _arima: 'arima',
  _exponentialsmoothing: 'exponential_smoothing',
  _gaussianhmm: 'gaussian_hmm',
  _gmmhmm: 'gmm_hmm',
  _naiveforecaster: 'naive_forecaster',
  _stlforecaster: 'stl_forecaster',
  _stray: 'stray',
};

/** Version strings do not tell the protocols apart, but their lists of models do. */
export async function detectProtocol(sql: SqlClient): Promise<ProtocolVersion> {
  const models = await sql.records('show models');
  if (models.some((model) => model.Category === 'builtin')) return '2.0.8';
  return models.some((model) => model.Category === 'BUILT-IN') ? '2.0.5' : '2.0.1';
}

/** Also drops `generateTime`, which does nothing on 2.0.1 and gives wrong times later. */
export function translate(statement: string, protocol: ProtocolVersion): string {
  if (protocol === '2.0.1') return statement;
  const renamed = statement
    .replace(/(?<=^call inference\()_\w+/, (name) => LATER_NAMES[name.toLowerCase()] ?? name)
    .replace(', generateTime=True', '');
  if (protocol === '2.0.5') return renamed;
  return renamed
    .replace(/", window=head\((\d+)\)/, ' limit $1"')
    .replace(/", window=tail\((\d+)\)/, ' order by time desc limit $1"');
}
