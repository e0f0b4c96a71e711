/** Something that was found in the data or chosen for it, in words for the user: `season`, `24 steps`. */
export interface Finding {
  name: string;
  value: string;
  /** The input column that it is about, from 0. Absent where it holds for all. */
  column?: number;
}

/** What a model may ask of the engine while it runs. */
export interface Context {
  /** Throws once nobody waits for the result. Called between the steps of a long run. */
  checkDeadline(): void;
  /** Whether the run gives way to calls that a user waits for. */
  background?: boolean;
  /** Present only where the caller wants to know, so `report?.(…)` costs nothing otherwise. */
  report?(finding: Finding): void;
}

/** For a run that nobody stops. */
export const UNWATCHED: Context = { checkDeadline: () => {} };
