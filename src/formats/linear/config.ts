export const LINEAR_ARCHITECTURE = 'AinodeLinear';
export const LINEAR_MODEL_TYPE = 'linear';

/** The most rows that a trained model takes, and the most that it gives in one round. */
export const LONGEST_WINDOW_PART = 2880;
