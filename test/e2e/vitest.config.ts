import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** These leave the cluster changed. */
const LAST = ['compact-protocol.test.ts', 'upgrade.test.ts'];

/** The same order every time. */
class FixedOrder extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const rank = ({ moduleId }: TestSpecification) => LAST.findIndex((name) => moduleId.endsWith(name));
    return files.toSorted((a, b) => rank(a) - rank(b) || a.moduleId.localeCompare(b.moduleId));
  }
}

// Run through `npm run test:e2e`, which keeps IoTDB off the network.
export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    include: ['test/e2e/**/*.test.ts'],
    globalSetup: 'test/e2e/support/global-setup.ts',
    // All files share one cluster, and some restart parts of it.
    fileParallelism: false,
    sequence: { sequencer: FixedOrder },
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 60_000, interval: 100 } },
    env: { ORT_DISABLE_TELEMETRY: '1' },
  },
});
