import { join } from 'node:path';
import { requireSignature } from '../../model/config.js';
import { CONFIG_YAML, type Format, type LoadSettings } from '../../model/format.js';
import type { NetworkFile } from '../../model/transform.js';
import { loadNetwork } from './load.js';

/** A format whose models are one network, stored in the file `storedAs`. */
export function networkFormat(
  name: string,
  storedAs: string,
  open: (file: string, settings: LoadSettings) => Promise<NetworkFile>,
): Format {
  return {
    name,
    files: [CONFIG_YAML, storedAs],
    task: 'transform',
    pool: 'quick',
    native: true,
    recognises: async ({ network }) => network === storedAs,
    inspect: async () => ({}),
    open: ({ folder }, settings) => open(join(folder, storedAs), settings),
    async load({ folder, signature }, settings) {
      const declared = requireSignature(signature);
      return loadNetwork(await open(join(folder, storedAs), settings), declared);
    },
  };
}
