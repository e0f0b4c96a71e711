import { IdentityFile } from '../../node/config/identity.js';
import { SILENT_LOG } from '../../base/log.js';
import type { ModelInfo } from '../../registry/states.js';
import { withModelManager } from '../../node/model-manager.js';
import { runningNodes } from '../../node/pid-files.js';
import { loadSetup } from '../../node/setup.js';

function table(models: ModelInfo[]): string {
  const rows = [
    ['ModelId', 'ModelType', 'Category', 'State', 'Note'],
    ...models.map(({ id, modelType, category, state, note = '' }) => [id, modelType, category, state, note]),
    // Model types and reasons hold users' text, which must not steer the terminal.
  ].map((row) => row.map((cell) => cell.replace(/\p{Cc}+/gu, ' ')));
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** Reads the store itself, so it also works while the node is down. */
export async function status({ json }: { json?: boolean }): Promise<void> {
  const setup = loadSetup();
  const { ain_system_dir: systemDir, ain_rpc_port: port, ain_standalone: standalone } = setup.settings;
  const running = runningNodes(systemDir, port).map(({ pid, port }) => ({ pid, port }));
  const identity = new IdentityFile(systemDir).read();
  const models = await withModelManager(setup, SILENT_LOG, ({ registry }) => registry.list());
  if (json) return console.log(JSON.stringify({ running, nodeId: identity?.id, models }, null, 2));

  const activity = running.map(({ pid, port }) => `running on port ${port} as process ${pid}`).join(', and ');
  const role = standalone
    ? 'standalone'
    : identity
      ? `node ${identity.id} of ${identity.clusterName ?? 'its cluster'}`
      : 'not registered';
  console.log(`The AINode of ${setup.home} is ${activity || 'not running'} (${role}).\n\n${table(models)}`);
}
