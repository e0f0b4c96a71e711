import { existsSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Command } from 'commander';
import type { SqlClient } from '../../src/iotdb/client/sql-client.js';
import { messageOf } from '../../src/base/errors.js';
import { Cluster } from '../iotdb/cluster.js';
import { KEPT_CLUSTER_FILE } from '../iotdb/paths.js';
import { runScript } from '../iotdb/script.js';
import { runStatement, splitStatements } from '../iotdb/statements.js';
import { formatTable } from './format-table.js';

const PROMPT = 'IoTDB> ';

function keptCluster(): Cluster {
  const folder = existsSync(KEPT_CLUSTER_FILE) && readFileSync(KEPT_CLUSTER_FILE, 'utf8');
  if (folder && existsSync(folder)) return new Cluster(folder);
  throw new Error('No demo cluster is up. Run `npm run demo -- --keep` in another terminal first.');
}

/** Gives each statement as soon as its semicolon has been typed. */
async function* readStatements(): AsyncGenerator<string> {
  const { stdin, stdout } = process;
  const reader = createInterface({ input: stdin, output: stdin.isTTY ? stdout : undefined, prompt: PROMPT });
  let isOpen = true;
  reader.on('close', () => (isOpen = false));
  if (stdin.isTTY) console.log('End each statement with a semicolon. Leave with exit or Ctrl-D.');
  reader.prompt();
  let unfinished = '';
  for await (const line of reader) {
    if (!unfinished.trim() && /^\s*(exit|quit)\s*;?\s*$/i.test(line)) return;
    const { statements, rest } = splitStatements(`${unfinished}${line}\n`);
    yield* statements;
    unfinished = rest;
    reader.setPrompt(rest.trim() ? '  ...> ' : PROMPT);
    if (isOpen) reader.prompt();
  }
  if (unfinished.trim()) yield unfinished.trim();
}

async function runAll(sql: SqlClient, statements: Iterable<string> | AsyncIterable<string>): Promise<number> {
  let exitCode = 0;
  for await (const statement of statements) {
    try {
      console.log(formatTable(await runStatement(sql, statement)));
    } catch (error) {
      console.error(messageOf(error));
      exitCode = 1;
    }
  }
  return exitCode;
}

const command = new Command('npm run sql --')
  .description('Runs SQL on the cluster that `npm run demo -- --keep` has left up.')
  .argument('[sql]', 'statements to run; without them they are read from standard input')
  .option('--table', 'use the table dialect')
  .parse();

await runScript(async () => {
  const sql = await keptCluster().connect({ dialect: command.opts().table ? 'table' : 'tree' });
  const [text] = command.args;
  const exitCode = await runAll(sql, text ? splitStatements(`${text}\n;`).statements : readStatements());
  return !text && process.stdin.isTTY ? 0 : exitCode;
});
