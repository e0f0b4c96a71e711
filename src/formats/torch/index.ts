import { AinodeError } from '../../base/errors.js';
import type { Limits } from '../../base/limits.js';
import type { SessionSettings } from '../../model/format.js';
import { wholeWindow } from '../../model/layout.js';
import type { Connection, NetworkFile } from '../../model/transform.js';
import { EXPORTED_FILE } from '../network/kinds.js';
import type { SavedModel } from './evaluate/saved-model.js';
import { GraphCache } from './run/cache.js';
import {
  convert,
  inEitherPrecision,
  NoSuchOutput,
  portsOf,
  readProgram,
  type Source,
} from './run/convert.js';
import { ConvertedNetwork } from './run/network.js';
import { OpenStep, type Step, withStep } from './run/step.js';
import { survey } from './run/survey.js';

/** An exported file has no later graph to go on in, so it holds more rounds of a loop on the data. */
const EXPORTED_LOOP_ROUNDS = 2048;

export interface OpenOptions {
  limits: Limits;
  session: SessionSettings;
  /** Keeps the converted graph. */
  cacheDir?: string;
}

async function connect(
  source: Source,
  read: () => Promise<SavedModel>,
  { cacheDir, session }: OpenOptions,
): Promise<Connection> {
  const open = async (step: Step, program?: SavedModel): Promise<Connection> =>
    new ConvertedNetwork(await OpenStep.open(step, session), source, session, program);
  const cache = cacheDir === undefined ? undefined : new GraphCache(cacheDir, source);
  const cached = await cache?.read();
  const fromCache = cached && (await open(cached).catch(() => undefined));
  if (fromCache) return fromCache;
  const program = await read();
  const step = await inEitherPrecision((precision) => survey(source, program, precision));
  const network = await open(step, step.final ? undefined : program);
  await cache?.write(step);
  return network;
}

/** A file of `torch.export.save` or `torch.jit.save`. It is read only when its graph is not in the cache. */
export function openTorch(file: string, options: OpenOptions): NetworkFile {
  const { limits } = options;
  // Kept only while a layout is settled, which may take several conversions.
  let kept: SavedModel | undefined;
  const read = async (): Promise<SavedModel> => kept ?? readProgram({ file, limits });
  return {
    ports: async () => portsOf((kept = await read()), limits),
    plainFeed: (shape) => (file.endsWith(EXPORTED_FILE) ? undefined : wholeWindow('', [1, ...shape], shape)),
    connect: (feeds, output) =>
      connect({ file, feeds, output, limits }, read, options).catch((error: unknown) =>
        error instanceof NoSuchOutput && output > 0 ? undefined : Promise.reject(error),
      ),
    release: async () => (kept = undefined),
  };
}

/** The model as one ONNX file, from `input`, `input_2` and so on to `output`. Constant feeds become part of it. */
export async function exportOnnx(source: Source): Promise<Uint8Array> {
  const program = await readProgram(source);
  const answer = (): never => {
    throw new AinodeError(
      'unsupported',
      'A shape or the length of a loop in this model depends on the data, so it takes one graph for each ' +
        'outcome and does not fit one ONNX file. Register the PyTorch file itself, which works.',
    );
  };
  const step = await inEitherPrecision(async (precision) => {
    await survey(source, program, precision);
    return convert({
      ...source,
      program,
      precision,
      everyBranch: false,
      loopRounds: EXPORTED_LOOP_ROUNDS,
      standalone: true,
      answer,
    });
  });
  return withStep(step, async () => step.model);
}
