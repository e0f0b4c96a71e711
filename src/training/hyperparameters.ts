import { LONGEST_WINDOW_PART } from '../formats/linear/config.js';
import type { Parameters } from '../model/parameters.js';
import type { TrainingReport } from './report.js';

export interface Hyperparameters {
  inputLength: number;
  predictLength: number;
  /** The share of each series' windows that is held out. */
  holdout: number;
  /** An interval of more than this many usual ones is a gap. */
  maxGap: number;
  /** The most windows that Timer-XL is tuned on. */
  maxWindows: number;
}

const DEFAULT_INPUT_LENGTH = { linear: 336, timer_xl: 672 };

/** These steer gradient descent, which a fit in closed form does without. */
const WITHOUT_EFFECT = [
  'epochs',
  'train_epochs',
  'iter_per_epoch',
  'learning_rate',
  'batch_size',
  'weight_decay',
  'num_warmup_steps',
  'patience',
  'seed',
];

/** Reads and checks every hyperparameter, at no cost. The caller then asks `parameters` for unknown ones. */
export function readHyperparameters(kind: TrainingReport['kind'], parameters: Parameters): Hyperparameters {
  const length = (name: string, alias: string, min: number): number | undefined => {
    const [named, aliased] = [name, alias].map((key) =>
      parameters.integer(key, { min, max: LONGEST_WINDOW_PART }),
    );
    return named ?? aliased;
  };
  parameters.accept(...WITHOUT_EFFECT);
  const maxWindows = kind === 'timer_xl' ? parameters.integer('max_windows', { min: 10 }) : undefined;
  return {
    inputLength: length('input_length', 'seq_len', 2) ?? DEFAULT_INPUT_LENGTH[kind],
    predictLength: length('predict_length', 'output_length', 1) ?? 96,
    holdout: parameters.number('holdout', { min: 0.01, max: 0.5 }) ?? 0.2,
    maxGap: parameters.number('max_gap', { min: 1 }) ?? 1.5,
    maxWindows: maxWindows ?? 1000,
  };
}
