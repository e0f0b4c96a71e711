import { findBuiltin } from '../catalog.js';
import { AinodeError } from '../base/errors.js';
import { quoted } from '../base/text.js';

// Thrift's generated code calls hasOwnProperty on maps that are keyed by model id.
const UNSENDABLE_ID = 'hasOwnProperty';

/** What IoTDB lets through, and so what the official node may have stored. */
export const isStorableId = (id: string): boolean => /^(?!_)[-\w]{2,64}$/.test(id) && id !== UNSENDABLE_ID;

export function checkNewId(id: string): void {
  const builtin = findBuiltin(id);
  if ((builtin && !builtin.added) || id === UNSENDABLE_ID) {
    throw new AinodeError(
      'model_exists',
      `Model ${id} already exists: the name is built in. Choose another.`,
    );
  }
  if (!/^[a-zA-Z]\w{1,63}$/.test(id)) {
    throw new AinodeError(
      'invalid_parameter',
      `The model id ${quoted(id)} must start with a letter and have 2 to 64 letters, digits or underscores.`,
    );
  }
}
