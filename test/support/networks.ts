import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DEFAULT_LIMITS } from '../../src/base/limits.js';
import { SILENT_LOG } from '../../src/base/log.js';
import { formatNamed } from '../../src/catalog.js';
import { companions, digestFile, inspect } from '../../src/engine/worker/inspect.js';
import { runNetwork } from '../../src/engine/worker/network-model.js';
import { ONE_CPU_THREAD } from '../../src/onnx/session.js';
import { installModel } from '../../src/registry/install.js';
import { openSource } from '../../src/registry/sources/index.js';
import { manifestSchema } from '../../src/registry/store/manifest.js';
import { doubleColumn } from '../../src/series/frame.js';

/** What a manifest gives back of these contents. */
const stored = (contents) =>
  manifestSchema.parse(
    JSON.parse(
      JSON.stringify({
        formatVersion: 2,
        id: 'm',
        revision: '1',
        category: 'USER-DEFINED',
        state: 'ACTIVE',
        modelType: '',
        source: '',
        contents,
      }),
    ),
  ).contents;

export const frameOf = (columns, times = columns[0].map((_, row) => row)) => ({
  times: BigInt64Array.from(times, BigInt),
  columns: columns.map((values) => doubleColumn(Float64Array.from(values))),
});

/** Does what `create model` does with a network's folder, on this thread, and hands the loaded model to `work`. */
export async function withNetwork(path, work, { limits = DEFAULT_LIMITS, chosenFile = undefined } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'ainode-'));
  const context = { setup: { limits, session: ONE_CPU_THREAD } };
  const inspector = {
    companions: (files) => companions(context, files),
    inspect: (files) => inspect(context, files),
    digestFile: (file) => digestFile(context, file),
  };
  const source = {
    ...openSource(path, {
      home: process.cwd(),
      env: {},
      maxFileBytes: limits.modelFileBytes,
      log: SILENT_LOG,
    }),
    chosenFile,
  };
  try {
    const { contents, notes } = await installModel({ id: 'm', source, folder, inspector, limits });
    const { format, signature, files } = stored(contents);
    const network = await formatNamed(format).load({ folder, signature }, context.setup);
    const runFrame = (frame, takeLastRows = false) =>
      runNetwork(network, signature, frame, { name: 'm', takeLastRows });
    const run = async (columns, times) =>
      (await runFrame(frameOf(columns, times))).columns.map(({ values }) => Array.from(values, Number));
    return await Promise.resolve(work({ format, signature, files, notes, run, runFrame })).finally(() =>
      network.release(),
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export const casesIn = (folder) => JSON.parse(readFileSync(join(folder, 'cases.json'), 'utf8'));

/** The largest distance from the answers of a cases.json, as a multiple of its tolerance. NaN if a result is. */
export async function worstError({ cases, tolerance }, run) {
  const errors = [];
  for (const { input, output } of cases) {
    const actual = (await run(input)).flat();
    errors.push(...output.flat().map((value, index) => Math.abs(actual[index] - value) / tolerance));
  }
  return Math.max(...errors);
}
