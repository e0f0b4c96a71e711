import { afterAll, beforeAll, inject } from 'vitest';
import { numericColumns } from '../../../scripts/demo/tour.js';
import { Ainode } from '../../../scripts/iotdb/ainode.js';
import { Cluster } from '../../../scripts/iotdb/cluster.js';
import { runStatement } from '../../../scripts/iotdb/statements.js';

/** The run's one cluster. It holds the series of scripts/demo/data.ts; give further data a path of its own. */
export const cluster = new Cluster(inject('clusterFolder'));

/** The cluster's AINode. `new Ainode(cluster, 'another name')` makes a further one, with its own home. */
export const node = new Ainode(cluster);

// Each of these opens its own session, so they go on working after a restart.

/** Runs a statement. A `create model` is awaited until the model is ACTIVE, and otherwise throws its reason. */
export const sql = (statement: string) => cluster.withSession((client) => runStatement(client, statement));

/** The rows of a result, keyed by column name. */
export const records = (statement: string) => cluster.withSession((client) => client.records(statement));

/** The value columns of a result, as numbers. */
export const columns = async (statement: string) => numericColumns(await sql(statement));

export async function dropUserModels() {
  for (const model of await records('show models')) {
    if (model.ModelType === 'USER_DEFINED') await sql(`drop model ${model.ModelId}`);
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
