import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, it } from 'vitest';

const root = fileURLToPath(new URL('../../../shared', import.meta.url));

export const sharedPath = (...parts: string[]) => join(root, ...parts);

/** A suite that reads the reference material beside the checkout, which a user's clone lacks. */
export function describeShared(name: string, suite: () => void) {
  if (existsSync(root)) return describe(name, suite);
  return describe(name, () => {
    it('needs the reference material in ../shared', (context) => {
      if (process.env.CI) throw new Error('../shared is missing, and CI must run these tests.');
      console.warn(`Skipped "${name}": ../shared is missing.`);
      context.skip();
    });
  });
}
