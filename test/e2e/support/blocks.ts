import { expect } from 'vitest';
import { runStatement } from '../../../scripts/iotdb/statements.js';
import type { SqlTable } from '../../../src/iotdb/client/sql-client.js';
import { RELEASES, type SqlBlock } from '../../support/sql-blocks.js';
import { cluster, dropUserModels, protocol, records, tableRecords } from './cluster.js';

const HOUR = 3_600_000n;

/**
 * Whether a block is for this cluster. 2.0.1 is the only one that Maven has, so it also takes the calls for 2.0.5,
 * with its own names for the models, as the manual tells its users to.
 */
export function forThisCluster(block: SqlBlock, widely = false): SqlBlock[] {
  if (block.versions.includes(RELEASES[protocol])) return [block];
  if (!widely || protocol !== '2.0.1' || !block.versions.includes('2.0.5') || block.dialect === 'table')
    return [];
  const names = { naive_forecaster: '_NaiveForecaster', stray: '_Stray', gaussian_hmm: '_GaussianHMM' };
  const rename = (statement: string) =>
    statement.replace(/(?<=^call inference\()\w+/, (name) => names[name] ?? name);
  return [{ ...block, statements: block.statements.map(rename) }];
}

/** Runs a block as it stands, and gives the results that have columns. A model must give rows, on whole hours. */
export function runBlock({ place, dialect, statements }: SqlBlock) {
  return cluster.withSession(
    async (client) => {
      const results: SqlTable[] = [];
      for (const statement of statements) {
        const label = `${place}: ${statement}`;
        const result = await runStatement(client, statement).catch((error) =>
          expect.fail(`${label}\n${error}`),
        );
        if (/^(call|select)\b/i.test(statement)) expect(result.rows.length, label).toBeGreaterThan(0);
        const time = result.names.findIndex((name) => /^time$/i.test(name));
        if (time >= 0)
          expect(
            result.rows.filter((row) => (row[time] as bigint) % HOUR !== 0n),
            label,
          ).toEqual([]);
        if (result.names.length > 0) results.push(result);
      }
      return results;
    },
    { dialect },
  );
}

/** A page may write under root.ai and in the database ai, and make models, users and continuous queries. */
export async function removeWhatPagesMake() {
  await dropUserModels();
  for (const { CQId } of await records('show continuous queries'))
    await records(`drop continuous query ${CQId}`);
  for (const { User } of await records('list user')) if (User !== 'root') await records(`drop user ${User}`);
  if ((await records('show databases root.ai')).length > 0) await records('delete database root.ai');
  if (protocol !== '2.0.1') await tableRecords('drop database if exists ai');
}
