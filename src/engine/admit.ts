import { AinodeError } from '../base/errors.js';
import { cancelled } from '../base/waiting.js';
import type { ModelSpec } from '../model/spec.js';
import type { Claim, Cost } from './admission/admission.js';
import type { Workers } from './workers.js';

/** Up to this part of the memory, a model is left to the cache alone, and so never makes a small call wait. */
const NEGLIGIBLE_SHARE = 1 / 32;
/** The part of the memory that the copies of one model may take, if there are several. */
const COPIES_SHARE = 1 / 4;

/** Each worker that runs a model has a copy of it, so a large one gets few workers. */
export async function modelCost(
  workers: Workers,
  spec: ModelSpec,
): Promise<{ model: Cost['model']; copies: number }> {
  const { room } = workers.admission;
  const ofCopy = await workers.bytesOfCopy(spec);
  const copies = Math.max(1, Math.floor((room * COPIES_SHARE) / ofCopy));
  const bytes = ofCopy * Math.min(copies, workers.sharersFor(spec));
  const counts = spec.files && bytes > room * NEGLIGIBLE_SHARE;
  return { model: counts ? { key: spec.files.key, bytes } : undefined, copies };
}

const waitedTooLong = (milliseconds: number): AinodeError =>
  new AinodeError(
    'timeout',
    `The request timed out after waiting ${milliseconds / 1000} s for memory, which other work holds. ` +
      'Try again later, or raise ain_memory_limit_mb or ain_request_timeout_s.',
  );

/** Waits for the call's memory, while its caller stays and its time lasts. Gives nothing if it need not wait. */
export function admit(
  workers: Workers,
  cost: Cost,
  { claim, signal, background }: { claim: Claim; signal?: AbortSignal; background?: boolean },
): Promise<void> | undefined {
  const { admission, limits } = workers;
  if (signal?.aborted) throw cancelled();
  const queueWasFull = !background && workers.queueIsFull;
  let start = (): void => {};
  if (admission.admitWork(claim, cost, () => start(), background)) return undefined;
  return new Promise((resolve, reject) => {
    const end = (error?: AinodeError): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', leave);
      if (!error) return resolve();
      admission.withdraw(claim);
      reject(error);
    };
    const leave = (): void => end(cancelled());
    const timer = background
      ? undefined
      : setTimeout(() => end(waitedTooLong(limits.requestMs)), limits.requestMs);
    start = end;
    signal?.addEventListener('abort', leave);
    if (queueWasFull) end(workers.busy());
  });
}
