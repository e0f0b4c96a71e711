import { SILENT_LOG } from '../../base/log.js';
import { withModelManager } from '../../node/model-manager.js';
import { loadSetup } from '../../node/setup.js';

export async function drop(id: string): Promise<void> {
  await withModelManager(loadSetup(), SILENT_LOG, ({ lifecycle }) => lifecycle.drop(id));
  console.log(`Dropped ${id} from the store.`);
}
