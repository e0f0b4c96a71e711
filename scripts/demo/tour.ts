import type { SqlClient, SqlTable } from '../../src/iotdb/client/sql-client.js';
import { runStatement } from '../iotdb/statements.js';
import { EXAMPLES } from './examples.js';
import { formatRuns, formatTable } from './format-table.js';
import { renderPage, type Section } from './page.js';
import { detectProtocol, translate } from './versions.js';

const PRINTED_ROWS = 5;

/** The value columns of a result, without the time column that newer versions add. */
export function numericColumns({ names, rows }: SqlTable): number[][] {
  return names.flatMap((name, at) => (name === 'Time' ? [] : [rows.map((row) => Number(row[at] ?? NaN))]));
}

/** Runs every example, prints each statement with its result, and gives the page of plots. */
export async function runTour(sql: SqlClient, print: (text: string) => void): Promise<string> {
  const sections: Section[] = [];
  const protocol = await detectProtocol(sql);
  for (const { title, explanation, statements, hasSeveralColumns, plot } of EXAMPLES) {
    print(`\n== ${title}\n${explanation}`);
    if (hasSeveralColumns && protocol === '2.0.8') {
      print('Skipped: from IoTDB 2.0.8, call inference takes and gives only one column.');
      continue;
    }
    const steps: Section['steps'] = [];
    const results: number[][][] = [];
    for (const statement of statements.map((text) => translate(text, protocol))) {
      print(`\nIoTDB> ${statement};`);
      const table = await runStatement(sql, statement);
      const isManyLabels = table.types.at(-1) === 'INT32' && table.rows.length > PRINTED_ROWS;
      print(isManyLabels ? formatRuns(numericColumns(table)[0]) : formatTable(table, PRINTED_ROWS));
      steps.push({ statement, result: formatTable(table) });
      if (table.names.length > 0) results.push(numericColumns(table));
    }
    sections.push({ title, explanation, steps, plot: plot(results) });
  }
  const [{ Version }] = await sql.records('show version');
  return renderPage(String(Version), sections);
}
