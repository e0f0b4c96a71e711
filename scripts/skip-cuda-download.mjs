// On Linux x64, the install script of onnxruntime-node fetches CUDA libraries from outside the npm registry,
// and fails the installation where it cannot. It does nothing if the files exist, and npm runs every
// package's preinstall script before it, so this one puts empty files in their place.
import { appendFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const require = createRequire(import.meta.url);

function findRuntime() {
  try {
    return dirname(require.resolve('onnxruntime-node/package.json'));
  } catch {
    // Some package managers run this before the dependencies are there.
    return undefined;
  }
}

const runtime = findRuntime();
if (runtime) {
  const platform = `${process.platform}/${process.arch}`;
  const { requirements, manifests } = require(join(runtime, 'script/install-metadata.js'));
  for (const requirement of requirements[platform] ?? []) {
    for (const file of Object.keys(manifests[`${platform}:${requirement}`])) {
      // Appending keeps a real library as it is.
      appendFileSync(join(runtime, 'bin/napi-v6', platform, file), '');
    }
  }
}
