import type { TestProject } from 'vitest/node';
import { loadData } from '../../../scripts/demo/data.js';
import { installModels } from '../../../scripts/demo/models.js';
import { detectProtocol } from '../../../scripts/demo/versions.js';
import { Ainode } from '../../../scripts/iotdb/ainode.js';
import { Cluster } from '../../../scripts/iotdb/cluster.js';
import type { ProtocolVersion } from '../../../src/iotdb/wire/protocol-version.js';

declare module 'vitest' {
  interface ProvidedContext {
    clusterFolder: string;
    protocol: ProtocolVersion;
  }
}

/** Starts the one cluster of the run, with the demo's data, and joins the node to it. */
export default async function setup(project: TestProject) {
  const { cluster, remove } = await Cluster.create({
    settings: { timestamp_precision: process.env.IOTDB_PRECISION ?? 'ms' },
  });
  const node = new Ainode(cluster);
  await node.configure();
  installModels(node.home);
  await Promise.all([cluster.withSession(loadData), node.join()]);
  project.provide('protocol', await cluster.withSession(detectProtocol));
  project.provide('clusterFolder', cluster.folder);
  return remove;
}
