import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));

export const projectPath = (...parts: string[]): string => join(root, ...parts);

/** Holds the folder of the cluster that `npm run demo -- --keep` has left up. */
export const KEPT_CLUSTER_FILE = projectPath('.cache', 'kept-cluster');
