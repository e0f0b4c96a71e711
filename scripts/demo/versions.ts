import type { SqlClient } from '../../src/iotdb/client/sql-client.js';

// The examples are written for IoTDB 2.0.1, and IOTDB_HOME may name a later version.

import type { ProtocolVersion } from '../../src/iotdb/wire/protocol-version.js';

const LATER_NAMES = {
  _NaiveForecaster: 'naive_forecaster',
  _STLForecaster: 'stl_forecaster',
  _Stray: 'stray',
};

/** Version strings do not tell the protocols apart, but their lists of models do. */
export async function detectProtocol(sql: SqlClient): Promise<ProtocolVersion> {
  const models = await sql.records('show models');
  if (models.some((model) => model.Category === 'builtin')) return '2.0.8';
  return models.some((model) => model.Category === 'BUILT-IN') ? '2.0.5' : '2.0.1';
}

export function translate(statement: string, protocol: ProtocolVersion): string {
  if (protocol === '2.0.1') return statement;
  const renamed = Object.entries(LATER_NAMES).reduce(
    (text, [old, later]) => text.replace(old, later),
    statement,
  );
  if (protocol === '2.0.5') return renamed;
  return renamed.replace(/", window=head\((\d+)\)/, ' limit $1"').replace('predict_length', 'outputLength');
}
