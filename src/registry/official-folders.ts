import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { findBuiltin, FORMATS } from '../catalog.js';
import { isStorableId } from './model-id.js';
import type { Manifest } from './store/manifest.js';

export interface OfficialFolder {
  id: string;
  folder: string;
  category: Manifest['category'];
}

/** Where the official node keeps users' models: up to 2.0.7, from 2.0.8, and its tuned ones. */
const PLACES: [subfolder: string, category: Manifest['category']][] = [
  ['.', 'USER-DEFINED'],
  ['user_defined', 'USER-DEFINED'],
  ['fine_tuned', 'FINE-TUNED'],
  ['finetune', 'FINE-TUNED'],
  ['weights', 'FINE-TUNED'],
];

/** What is absent, a file or not for this user to read holds no model to take over. */
function namesIn(place: string): string[] {
  try {
    return readdirSync(place);
  } catch {
    return [];
  }
}

export function findOfficialFolders(modelsDir: string): OfficialFolder[] {
  return PLACES.flatMap(([subfolder, category]) => {
    const place = join(modelsDir, subfolder);
    const isUsers = (id: string): boolean =>
      isStorableId(id) && !(subfolder === 'weights' && 'repository' in (findBuiltin(id) ?? {}));
    return namesIn(place)
      .filter(isUsers)
      .map((id) => ({ id, folder: join(place, id), category }))
      .filter(({ folder }) =>
        FORMATS.some(({ files }) => files.every((name) => existsSync(join(folder, name)))),
      );
  });
}
