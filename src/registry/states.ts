import { AinodeError } from '../base/errors.js';

export const STATES = ['LOADING', 'TRAINING', 'ACTIVE', 'INACTIVE', 'FAILED', 'DROPPING'] as const;

export type State = (typeof STATES)[number];
export type Category = 'BUILT-IN' | 'USER-DEFINED' | 'FINE-TUNED';

/** A row of `show models`, with what `ainode status` adds. */
export interface ModelInfo {
  id: string;
  modelType: string;
  category: Category;
  state: State;
  /** Why it is not ACTIVE, or how its training went. */
  note?: string;
}

const NEXT_STATES: Record<State, readonly State[]> = {
  LOADING: ['LOADING', 'ACTIVE', 'INACTIVE', 'DROPPING'],
  TRAINING: ['ACTIVE', 'FAILED', 'DROPPING'],
  ACTIVE: ['DROPPING'],
  INACTIVE: ['DROPPING'],
  FAILED: ['DROPPING'],
  DROPPING: ['DROPPING'],
};

export const isUnderWay = (state: State): boolean => ['LOADING', 'TRAINING', 'DROPPING'].includes(state);

export function checkTransition(id: string, from: State, to: State): void {
  if (!NEXT_STATES[from].includes(to)) {
    throw new AinodeError('cancelled', `Model ${id} is ${from}, and so cannot become ${to}.`);
  }
}

export function notReady({ id, state, note }: Pick<ModelInfo, 'id' | 'state' | 'note'>): AinodeError {
  const advice: Partial<Record<State, string>> = {
    LOADING: 'Try again when it has loaded; "ainode status" shows that.',
    TRAINING: 'Try again when the training has ended; "ainode status" shows that.',
    DROPPING: 'It takes no new inference.',
  };
  return new AinodeError(
    'model_not_ready',
    [`Model ${id} is ${state}.`, note, advice[state]].filter(Boolean).join(' '),
  );
}
