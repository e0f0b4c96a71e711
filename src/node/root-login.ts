import type { Settings } from './config/settings.js';

export const logsInAsRoot = (settings: Settings): boolean =>
  settings.ain_cluster_ingress_username.toLowerCase() === 'root';

/** IoTDB does not tell the node who asks, so the node's own rights are every user's. */
export const ROOT_LOGIN_WARNING =
  'This node logs in to IoTDB as root, so a user who may train a model can have it read any data. Set ' +
  'ain_cluster_ingress_username to a read-only login (docs/training.md); ain_sql_training=false turns such training off.';
