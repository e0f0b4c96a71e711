// Runs test/e2e in a network of its own. Arguments go to vitest.
import { isolate } from './iotdb/isolation.js';
import { findJars } from './iotdb/jars.js';
import { projectPath } from './iotdb/paths.js';
import { handOver, runScript } from './iotdb/script.js';

await runScript(async () => {
  // Maven needs the network, so it runs before that is cut off.
  await findJars();
  const vitest = [
    process.execPath,
    projectPath('node_modules', 'vitest', 'vitest.mjs'),
    'run',
    `--config=${projectPath('test', 'e2e', 'vitest.config.ts')}`,
    ...process.argv.slice(2),
  ];
  return handOver(isolate(vitest) ?? vitest);
});
