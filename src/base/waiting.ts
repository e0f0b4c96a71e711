import { AinodeError } from './errors.js';

export const cancelled = (): AinodeError =>
  new AinodeError('cancelled', 'The request was cancelled, since its caller has left.');

/** Whether the promise settled, in either way, within the time. */
export async function settlesWithin(promise: Promise<unknown>, milliseconds: number): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, milliseconds, false)));
  const settled = await Promise.race([Promise.allSettled([promise]).then(() => true), late]);
  clearTimeout(timer);
  return settled;
}
