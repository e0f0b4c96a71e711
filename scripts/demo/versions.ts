import type { SqlClient } from '../../src/cluster/sql-client.js';

// The examples are written for IoTDB 2.0.1, and IOTDB_HOME may name a later version.

export type Line = '2.0.1' | '2.0.5' | '2.0.8';

const LATER_NAMES = {
  _NaiveForecaster: 'naive_forecaster',
  _STLForecaster: 'stl_forecaster',
  _Stray: 'stray',
};

/** Version strings do not tell the lines apart, but their lists of models do. */
export async function detectLine(sql: SqlClient): Promise<Line> {
  const models = await sql.records('show models');
  if (models.some((model) => model.Category === 'builtin')) return '2.0.8';
  return models.some((model) => model.Category === 'BUILT-IN') ? '2.0.5' : '2.0.1';
}

export function translate(statement: string, line: Line): string {
  if (line === '2.0.1') return statement;
  const renamed = Object.entries(LATER_NAMES).reduce(
    (text, [old, later]) => text.replace(old, later),
    statement,
  );
  if (line === '2.0.5') return renamed;
  return renamed.replace(/", window=head\((\d+)\)/, ' limit $1"').replace('predict_length', 'outputLength');
}
