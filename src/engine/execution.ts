import { setMaxListeners } from 'node:events';
import { AinodeError } from '../base/errors.js';
import { Pages } from '../base/pages.js';
import { inTurns } from '../base/turns.js';
import type { ModelSpec } from '../model/spec.js';
import { readPending } from '../series/pending-frame.js';
import type { Covariates } from '../series/series.js';
import { Claim } from './admission/admission.js';
import { admit, modelCost } from './admit.js';
import { estimate, type Estimate } from './admission/cost.js';
import {
  countWindows,
  type Inference,
  type InferenceResult,
  type Input,
  outlineOfInput,
} from './inference.js';
import { joining, partOf, sideBySide } from './split.js';
import type { PartOptions, Workers } from './workers.js';

/** Takes some of a result's windows, of `allWindows` in all. Their memory is freed afterwards, so it must copy. */
export type Keep<Kept> = (part: InferenceResult, allWindows: number) => Promise<Kept>;

export interface Call {
  signal?: AbortSignal;
  background?: boolean;
  /** The memory of the caller's message, which becomes that of the work. The caller releases it. */
  claim?: Claim;
  readCovariates?: () => Promise<Covariates>;
}

/** Beyond this many values of text, handing them to a worker would hold up the main thread. */
const MUCH_TEXT = 10_000;

/** One call on its way: it is admitted, read, cut into parts and run. */
class Execution {
  private readonly since = performance.now();

  constructor(
    private readonly workers: Workers,
    private readonly inference: Inference<Input>,
    private readonly call: Call & { claim: Claim },
  ) {}

  /** `joined` says that `keep` leaves the parts as they are, with their pages in that list. */
  async run<Kept>(keep: Keep<Kept>, joined?: Pages[]): Promise<Kept[]> {
    const { workers, inference, call } = this;
    const { spec, input } = inference;
    const outline = outlineOfInput(input);
    this.refuseMuchText();
    const { model, copies } = spec.files
      ? await modelCost(workers, spec)
      : { model: undefined, copies: Infinity };
    const estimated = estimate(inference, outline, {
      workers: Math.min(copies, workers.sharersFor(spec)),
      room: workers.admission.room - (model?.bytes ?? 0),
      messageBytes: call.claim.bytes,
      joined: joined !== undefined,
      withCovariates: call.readCovariates !== undefined,
    });
    const { least, likely, large, perWorker, division } = estimated;
    const admitted = admit(workers, { least, likely, model }, call);
    if (admitted) await admitted;

    // The foundation thread takes a whole input over, which a copy out of pages would only delay.
    const pages =
      'read' in input && spec.pool !== 'foundation'
        ? Pages.ifWorthIt(input.bytes, 2 * outline.columns + 1)
        : undefined;
    try {
      const frame = 'read' in input ? await readPending(input, pages, call.signal) : input;
      const covariates = call.readCovariates && (await call.readCovariates());
      const options: PartOptions = {
        signal: call.signal,
        background: call.background,
        since: this.since,
        large,
        copies,
        claimedBytes: perWorker + (model?.bytes ?? 0) / Math.min(copies, workers.sharersFor(spec)),
        borrowed: pages !== undefined || division.parts > 1,
      };
      return await this.runParts(
        { ...inference, input: frame, covariates },
        estimated,
        options,
        keep,
        joined,
      );
    } finally {
      if (pages) await pages.free();
    }
  }

  private refuseMuchText(): void {
    const { spec, input } = this.inference;
    const texts = input.columns.filter(({ type }) => type === 'TEXT').length * input.times.length;
    if (spec.task !== 'transform' && texts > MUCH_TEXT)
      throw new AinodeError('invalid_input', 'A TEXT column cannot be a model input. Select numeric series.');
  }

  private async runParts<Kept>(
    inference: Inference,
    { division }: Estimate,
    options: PartOptions,
    keep: Keep<Kept>,
    joined?: Pages[],
  ): Promise<Kept[]> {
    const { workers } = this;
    const windows = countWindows(inference.input.times.length, inference.window);
    const byColumns = division.columns < inference.input.columns.length;
    const held = joined ?? [];
    const results: InferenceResult[] = [];
    const kept: Kept[] = [];
    const runPart = async (part: number, signal = options.signal): Promise<void> => {
      const queues = part > 0;
      const { output, pages } = await workers.runPart(partOf(inference, division, part), {
        ...options,
        signal,
        queues,
      });
      if (pages && (byColumns || joined)) held.push(pages);
      if (byColumns) return void (results[part] = output);
      try {
        kept[part] = await keep(output, windows);
      } finally {
        if (pages && !joined) await pages.free();
      }
    };
    try {
      if (division.parts === 1) await runPart(0);
      else await inParallel(division.parts, division.workers, runPart, options.signal);
      return byColumns ? [await keep(sideBySide(results), windows)] : kept;
    } finally {
      if (!joined) for (const pages of held) await pages.free();
    }
  }
}

/** Once one part has failed, the others are stopped. Settles only when all have ended. */
async function inParallel(
  parts: number,
  atOnce: number,
  runPart: (part: number, signal: AbortSignal) => Promise<void>,
  outer?: AbortSignal,
): Promise<void> {
  const inner = new AbortController();
  const stop = (): void => inner.abort();
  setMaxListeners(0, inner.signal);
  if (outer?.aborted) stop();
  outer?.addEventListener('abort', stop);
  const failures: unknown[] = [];
  let next = 0;
  const work = async (): Promise<void> => {
    try {
      while (next < parts) await runPart(next++, inner.signal);
    } catch (error) {
      failures.push(error);
      stop();
    }
  };
  await Promise.all(Array.from({ length: atOnce }, work));
  outer?.removeEventListener('abort', stop);
  if (failures.length > 0) throw failures[0];
}

async function withClaim<Result>(
  workers: Workers,
  call: Call,
  work: (call: Call & { claim: Claim }) => Promise<Result>,
): Promise<Result> {
  const claim = call.claim ?? new Claim();
  try {
    return await work({ ...call, claim });
  } finally {
    if (!call.claim) workers.admission.release(claim);
  }
}

/** Runs a call, and hands its result to `keep` in parts. Its input cannot be used afterwards. */
export const executeInParts = <Kept>(
  workers: Workers,
  inference: Inference<Input>,
  call: Call,
  keep: Keep<Kept>,
): Promise<Kept[]> =>
  withClaim(workers, call, (claimed) => new Execution(workers, inference, claimed).run(keep));

/** The same with the result in one piece. */
export const execute = (
  workers: Workers,
  inference: Inference<Input>,
  call: Call = {},
): Promise<InferenceResult> =>
  withClaim(workers, call, async (claimed) => {
    const held: Pages[] = [];
    try {
      const parts = await new Execution(workers, inference, claimed).run(async (part) => part, held);
      return parts.length === 1 && held.length === 0 ? parts[0] : await inTurns(joining(parts), call.signal);
    } finally {
      for (const pages of held) await pages.free();
    }
  });

/** Loads a model ahead of its first call. */
export const loadModel = (workers: Workers, spec: ModelSpec): Promise<void> =>
  withClaim(workers, {}, async (call) => {
    const { model } = await modelCost(workers, spec);
    await admit(workers, { least: 0, likely: 0, model }, call);
    await workers.load(spec, model?.bytes ?? 0);
  });
