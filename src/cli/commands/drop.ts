import { SILENT_LOG } from '../../base/log.js';
import { withModelManager } from '../../node/model-manager.js';
import { runningNodes } from '../../node/pid-files.js';
import { loadSetup } from '../../node/setup.js';

export async function drop(id: string): Promise<void> {
  const setup = loadSetup();
  const served = await withModelManager(setup, SILENT_LOG, async ({ registry, lifecycle }) => {
    const state = registry.store.read(id)?.state;
    await lifecycle.drop(id);
    return state === 'ACTIVE';
  });
  console.log(`Dropped ${id} from the store.`);
  const ports = runningNodes(setup).map(({ port }) => port);
  if (!served || ports.length === 0) return;
  console.log(
    `The AINode running on port ${ports.join(' and ')} was serving it, and calls to it now fail. ` +
      `If "show models" still lists it, run "drop model ${id}" in SQL.`,
  );
}
