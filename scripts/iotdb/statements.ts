import type { SqlClient, SqlRecord, SqlTable } from '../../src/iotdb/client/sql-client.js';
import { waitFor } from './wait.js';

const CREATE_MODEL = /^create\s+model\s+(\w+)/i;

/** The statements of a script, and what follows the last semicolon. Quotes and `--` comments are heeded. */
export function splitStatements(text: string): { statements: string[]; rest: string } {
  const statements: string[] = [];
  let rest = '';
  for (const [token] of text.matchAll(/'[^']*'?|"[^"]*"?|`[^`]*`?|--.*|[^]/g)) {
    if (token === ';') {
      if (rest.trim()) statements.push(rest.trim());
      rest = '';
    } else if (!token.startsWith('--')) rest += token;
  }
  return { statements, rest };
}

/** 2.0.5 shows the node's state, which the ConfigNode learns a moment later. */
async function isCallable(sql: SqlClient, id: string): Promise<boolean> {
  const outcome = await sql
    .execute(`call inference(${id}, "select nothing from root.nothing")`)
    .catch(String);
  return !/is not active|^\w+: 1505/.test(outcome ?? '');
}

/** The row of `show models` once the model has loaded or failed. Before 2.0.8, `create model` returns sooner. */
export function settledModel(sql: SqlClient, id: string): Promise<SqlRecord> {
  return waitFor(`model ${id} to load`, async () => {
    const [model] = await sql.records(`show models ${id}`);
    if (!model || /^(loading|training)$/i.test(String(model.State))) return undefined;
    const lags = model.Category === 'USER-DEFINED' && model.State === 'ACTIVE';
    return lags && !(await isCallable(sql, id)) ? undefined : model;
  });
}

/** Runs a statement. A `create model` is followed to its end on every version, and its failure is thrown. */
export async function runStatement(sql: SqlClient, statement: string): Promise<SqlTable> {
  const table = await sql.table(statement);
  const id = CREATE_MODEL.exec(statement)?.[1];
  if (id) {
    const model = await settledModel(sql, id);
    if (!/^active$/i.test(String(model.State))) {
      throw new Error(`Model ${id} is ${model.State}. ${model.Notes ?? ''}`.trim());
    }
  }
  return table;
}
