import type { TrainingData } from '../series/source.js';
import type { Comparison } from './evaluation.js';
import type { Hyperparameters } from './hyperparameters.js';
import type { Progress } from './progress.js';
import type { Plan } from './plan.js';

/** What both kinds of training are given, and what they give back once the folder is written. */
export interface Task {
  data: TrainingData;
  hyperparameters: Hyperparameters;
  outputFolder: string;
  progress: Progress;
}

export interface Outcome {
  plan: Plan;
  trainingWindows: number;
  comparison: Comparison;
}
