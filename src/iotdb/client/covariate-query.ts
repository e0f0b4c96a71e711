import { concatFrames } from '../../series/columns.js';
import { AinodeError } from '../../base/errors.js';
import type { Frame } from '../../series/frame.js';
import type { Limits } from '../../base/limits.js';
import { checkReadOnly } from './read-only.js';
import { SqlClient, type SqlOptions, type SqlPage } from './sql-client.js';

/** Runs the query of `history_covs` or `future_covs`. A column named time is left out. */
export async function queryCovariates(
  login: SqlOptions,
  sql: string,
  limits: Limits,
): Promise<{ names: string[]; frame: Frame }> {
  const query = checkReadOnly(sql);
  const client = await SqlClient.connect({ ...login, dialect: 'table' });
  const pages: SqlPage[] = [];
  try {
    let rows = 0;
    for await (const page of client.query(query, { timeoutMs: limits.requestMs })) {
      pages.push(page);
      rows += page.times.length;
      if (rows > limits.rows || rows * page.names.length > limits.resultValues) {
        throw new AinodeError(
          'limit_exceeded',
          `A covariate query gives over ${rows} rows. Select less, or raise ain_max_rows.`,
        );
      }
    }
  } catch (error) {
    if (!(error instanceof AinodeError) || error.code !== 'refused') throw error;
    throw new AinodeError(
      'invalid_parameter',
      `A covariate query failed; name its table as database.table. ${error.message}`,
    );
  } finally {
    client.close();
  }
  if (pages.length === 0) return { names: [], frame: { times: new BigInt64Array(), columns: [] } };
  const { times, columns } = concatFrames(pages);
  const kept = [...pages[0].names.entries()].filter(([, name]) => name.toLowerCase() !== 'time');
  return {
    names: kept.map(([, name]) => name),
    frame: { times, columns: kept.map(([index]) => columns[index]) },
  };
}
