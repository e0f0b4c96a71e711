import { SILENT_LOG } from '../../core/log.js';
import { withModelManager } from '../model-manager.js';
import { loadSetup } from '../setup.js';

export async function drop(id: string): Promise<void> {
  await withModelManager(loadSetup(), SILENT_LOG, ({ lifecycle }) => lifecycle.drop(id));
  console.log(`Dropped ${id} from the store.`);
}
