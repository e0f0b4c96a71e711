import type { SqlClient, SqlTable } from '../../src/iotdb/client/sql-client.js';
import type { Block } from '../../src/report/page.js';
import { runStatement } from '../iotdb/statements.js';
import { EXAMPLES } from './examples.js';
import { formatRuns, formatTable } from './format-table.js';
import { detectProtocol, translate } from './versions.js';

const PRINTED_ROWS = 5;

/** The value columns of a result, without its times and tags. */
export function numericColumns({ names, types, rows }: SqlTable): number[][] {
  const isValue = (at: number): boolean => !/^time$/i.test(names[at]) && types[at] !== 'STRING';
  return names.flatMap((_, at) => (isValue(at) ? [rows.map((row) => Number(row[at] ?? NaN))] : []));
}

function summarise(table: SqlTable): string {
  const [first, ...others] = numericColumns(table);
  const isManyLabels =
    table.rows.length > PRINTED_ROWS && others.length === 0 && first.every(Number.isInteger);
  return isManyLabels ? formatRuns(first) : formatTable(table, PRINTED_ROWS);
}

/** Runs every example, prints each statement with its result, and gives the page's blocks. */
export async function runTour(sql: SqlClient, print: (text: string) => void): Promise<Block[]> {
  const protocol = await detectProtocol(sql);
  const [{ Version }] = await sql.records('show version');
  const origin = `Each result came through SQL from IoTDB ${Version}, with this AINode beside it. The data is generated.`;
  const blocks: Block[] = [{ kind: 'text', text: origin }];
  for (const { title, explanation, plot, ...example } of EXAMPLES) {
    print(`\n== ${title}\n${explanation}`);
    const written = (protocol === '2.0.8' && example.from208) || example.statements;
    if (written.length === 0) {
      print('Skipped: IoTDB has no count windows from 2.0.8.');
      continue;
    }
    const statements = written.map((text) => translate(text, protocol));
    const results: SqlTable[] = [];
    for (const statement of statements) {
      print(`\nIoTDB> ${statement};`);
      const table = await runStatement(sql, statement);
      print(summarise(table));
      if (table.names.length > 0) results.push(table);
    }
    blocks.push(
      { kind: 'heading', text: title },
      { kind: 'text', text: explanation },
      { kind: 'code', text: statements.map((statement) => `${statement};`).join('\n') },
      plot(results.map(numericColumns)),
      {
        kind: 'folded',
        summary: 'The rows that IoTDB returned',
        blocks: results.map((table) => ({ kind: 'code', text: formatTable(table) })),
      },
    );
  }
  return blocks;
}
