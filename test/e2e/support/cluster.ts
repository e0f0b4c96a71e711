import { afterAll, beforeAll, inject, onTestFinished } from 'vitest';
import { numericColumns } from '../../../scripts/demo/tour.js';
import { translate } from '../../../scripts/demo/versions.js';
import { Ainode, type Settings } from '../../../scripts/iotdb/ainode.js';
import { Cluster } from '../../../scripts/iotdb/cluster.js';
import { runStatement } from '../../../scripts/iotdb/statements.js';

/** The run's one cluster. It holds the series of scripts/demo/data.ts; give further data a path of its own. */
export const cluster = new Cluster(inject('clusterFolder'));

/** The cluster's AINode. `new Ainode(cluster, 'another name')` makes a further one, with its own home. */
export const node = new Ainode(cluster);

/** The line of the cluster, which IOTDB_HOME chooses. 2.0.10 speaks 2.0.8. */
export const protocol = inject('protocol');

/** A statement written for 2.0.1, in the words of this cluster's version. */
export const inThisVersion = (statement: string) => translate(statement, protocol);

// Each of these opens its own session, so they go on working after a restart.

/** Runs a statement, `inThisVersion`. A `create model` is awaited until the model is ACTIVE, and otherwise throws. */
export const sql = (statement: string) =>
  cluster.withSession((client) => runStatement(client, inThisVersion(statement)));

/** The rows of a result, keyed by column name. */
export const records = (statement: string) => cluster.withSession((client) => client.records(statement));

/** The same in the table dialect. */
export const tableRecords = (statement: string) =>
  cluster.withSession((client) => client.records(statement), { dialect: 'table' });

/** The value columns of a result, as numbers. */
export const columns = async (statement: string) => numericColumns(await sql(statement));

/** The rows of `show ainodes`, whose column for the port was renamed in 2.0.5. */
export const listedNodes = async () =>
  (await records('show ainodes')).map(({ NodeID, Status, RpcPort, InternalPort }) => ({
    id: NodeID,
    status: Status,
    port: RpcPort ?? InternalPort,
  }));

/** Starts the node anew with these settings. It gets the usual ones back when the test ends. */
export async function restartWith(settings: Settings) {
  await node.stop();
  await node.configure(settings);
  onTestFinished(async () => {
    await node.stop();
    await node.configure();
    await node.join();
  });
  await node.join();
}

export async function dropUserModels() {
  // From 2.0.5 it is the node that lists them.
  if (protocol !== '2.0.1' && !node.daemon.pid) await node.join();
  for (const { ModelId, ModelType, Category } of await records('show models')) {
    if (!/^built.?in/i.test(String(Category ?? ModelType))) await sql(`drop model ${ModelId}`);
  }
}

/**
 * Call at the top of a test file that needs the node. The file then starts with the node Running and no user's
 * model. It must leave both IoTDB servers up, and may leave the node stopped.
 */
export function useNode() {
  beforeAll(async () => {
    if (!node.daemon.pid) await node.join();
  });
  afterAll(dropUserModels);
}
