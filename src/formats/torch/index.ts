import { AinodeError } from '../../base/errors.js';
import type { Network } from '../../model/model.js';
import type { SessionSettings } from '../../model/format.js';
import type { Program } from './code/program.js';
import { GraphCache } from './run/cache.js';
import { convert, inEitherPrecision, readProgram, type Source } from './run/convert.js';
import { ConvertedNetwork } from './run/network.js';
import { OpenStep, type Step, withStep } from './run/step.js';
import { survey } from './run/survey.js';

/** An exported file has no later graph to go on in, so it holds more rounds of a loop on the data. */
const EXPORTED_LOOP_ROUNDS = 2048;

export interface LoadOptions extends Source {
  cacheDir?: string;
  session: SessionSettings;
}

/** Converts a file of `torch.jit.save`, or takes its graph from `cacheDir`. */
export async function loadTorchScript({ cacheDir, session, ...source }: LoadOptions): Promise<Network> {
  const open = async (step: Step, program?: Program): Promise<Network> =>
    new ConvertedNetwork(await OpenStep.open(step, session), step.precision, source, session, program);
  const cache = cacheDir === undefined ? undefined : new GraphCache(cacheDir, source);
  const cached = await cache?.read();
  const fromCache = cached && (await open(cached).catch(() => undefined));
  if (fromCache) return fromCache;
  const program = await readProgram(source);
  const step = await inEitherPrecision((precision) => survey(source, program, precision));
  const network = await open(step, step.final ? undefined : program);
  await cache?.write(step);
  return network;
}

/** The model as one ONNX file, from `input` [1, rows, columns] to `output`. */
export async function exportOnnx(source: Source): Promise<Uint8Array> {
  const program = await readProgram(source);
  const answer = (): never => {
    throw new AinodeError(
      'unsupported',
      'A shape or the length of a loop in this model depends on the data, so it takes one graph for each ' +
        'outcome and does not fit one ONNX file. Register model.pt itself, which works.',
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
