import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** The same order every time, and last the file that leaves the cluster on another protocol. */
class FixedOrder extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const isLast = ({ moduleId }: TestSpecification) => Number(moduleId.endsWith('compact-protocol.test.ts'));
    return files.toSorted((a, b) => isLast(a) - isLast(b) || a.moduleId.localeCompare(b.moduleId));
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
