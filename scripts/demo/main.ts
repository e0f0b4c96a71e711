import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Command } from 'commander';
import { renderPage } from '../../src/report/page.js';
import { Ainode } from '../iotdb/ainode.js';
import { Cluster } from '../iotdb/cluster.js';
import { isIsolated, isolate } from '../iotdb/isolation.js';
import { findJars } from '../iotdb/jars.js';
import { KEPT_CLUSTER_FILE, projectPath } from '../iotdb/paths.js';
import { withProgress } from '../iotdb/progress.js';
import { handOver, runScript } from '../iotdb/script.js';
import { loadData } from './data.js';
import { formatTable } from './format-table.js';
import { installModels } from './models.js';
import { runPlant } from './plant.js';
import { runTour } from './tour.js';

const PAGE = projectPath('.cache', 'demo.html');

async function runDemo(cluster: Cluster, node: Ainode): Promise<void> {
  await node.configure();
  installModels(node.home);
  await withProgress('Starting the AINode', () => node.join());
  const blocks = await cluster.withSession(async (sql) => {
    await withProgress('Loading generated data', () => loadData(sql));
    console.log(`\nIoTDB> show cluster;\n${formatTable(await sql.table('show cluster'))}`);
    const tour = await runTour(sql, console.log);
    return [...tour, ...(await runPlant(sql, node, console.log)).blocks];
  });
  mkdirSync(dirname(PAGE), { recursive: true });
  writeFileSync(PAGE, renderPage('AINode demo', blocks));
  console.log(`\nThe plots are in ${pathToFileURL(PAGE)}`);
}

function keepRunning(cluster: Cluster, node: Ainode): Promise<never> {
  writeFileSync(KEPT_CLUSTER_FILE, cluster.folder);
  process.on('exit', () => rmSync(KEPT_CLUSTER_FILE, { force: true }));
  const { host, port, username, password } = cluster.sqlOptions;
  console.log(`
The cluster stays up until you press Ctrl-C here. Its data goes with it.
  SQL prompt:       npm run sql   (in another terminal; docs/recipes.md has statements to try)
  Any IoTDB client: -h ${host} -p ${port} -u ${username} -pw ${password}
  The AINode's home, where a relative model URI starts: ${node.home}`);
  return new Promise(() => setInterval(() => {}, 2 ** 30));
}

const { keep } = new Command('npm run demo --')
  .description('Starts IoTDB and this AINode, runs example SQL and two jobs, and writes a page of plots.')
  .option('--keep', 'leave the cluster up for your own SQL')
  .addHelpText('after', '\nIOTDB_HOME names an unpacked IoTDB whose jars run in place of those from Maven.')
  .parse()
  .opts<{ keep?: boolean }>();

await runScript(async () => {
  // Maven needs the network, so it runs before that is cut off.
  await findJars();
  if (!keep && !isIsolated()) {
    const isolated = isolate([process.execPath, ...process.execArgv, fileURLToPath(import.meta.url)]);
    if (isolated) return handOver(isolated);
  }
  const { cluster } = await Cluster.create();
  const node = new Ainode(cluster);
  await runDemo(cluster, node);
  return keep ? keepRunning(cluster, node) : 0;
});
