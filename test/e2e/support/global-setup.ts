import type { TestProject } from 'vitest/node';
import { DEVICES, loadDevice } from '../../../scripts/demo/data.js';
import { installModels } from '../../../scripts/demo/models.js';
import { Ainode } from '../../../scripts/iotdb/ainode.js';
import { Cluster } from '../../../scripts/iotdb/cluster.js';

declare module 'vitest' {
  interface ProvidedContext {
    clusterFolder: string;
  }
}

/** Starts the one cluster of the run, with the demo's data, and prepares the node's home. */
export default async function setup(project: TestProject) {
  const { cluster, remove } = await Cluster.create();
  const node = new Ainode(cluster);
  await node.configure();
  installModels(node.home);
  await cluster.withSession(async (sql) => {
    for (const device of DEVICES) await loadDevice(sql, device);
  });
  project.provide('clusterFolder', cluster.folder);
  return remove;
}
