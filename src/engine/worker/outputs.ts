import type { Column, Frame } from '../../series/frame.js';

/** Runs a model once on one window, and gives the columns of each of the outputs that share the run. */
export type OutputsRun = (window: Frame) => Promise<{ times: BigInt64Array; outputs: Column[][] }>;
