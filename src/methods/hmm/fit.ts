import { Random } from '../../numeric/random.js';
import { BaumWelch, type Hmm } from './baum-welch.js';
import type { Observations } from './observations.js';
import type { HmmOptions } from './options.js';
import { guessStates, pooledGaussian, startFrom } from './starts.js';

/** Every start is iterated for this many rows in all, but at least once, before the best one goes on alone. */
const TRIAL_ROWS = 5000;

interface Run {
  model: Hmm;
  /** Before the last iteration. */
  logLikelihood: number;
  iterations: number;
  converged: boolean;
}

function iterate(trainer: BaumWelch, run: Run, until: number): Run {
  while (run.iterations < until && !run.converged) {
    const { model, logLikelihood } = trainer.step(run.model);
    const converged = logLikelihood - run.logLikelihood < trainer.options.tolerance;
    run = { model, logLikelihood, iterations: run.iterations + 1, converged };
  }
  return run;
}

/** Fits observations with at least one axis. */
export function fitHmm(data: Observations, options: HmmOptions): { trainer: BaumWelch; model: Hmm } {
  const random = new Random(options.seed);
  const { states, guesses } = guessStates(data.axes, options, random);
  const trainer = new BaumWelch(data, states === options.states ? options : { ...options, states });
  const pooled = pooledGaussian(trainer);
  const trial = Math.min(options.iterations, Math.max(1, Math.floor(TRIAL_ROWS / data.rows)));
  // A spare Gaussian of a mixture gains about this much by settling on one row of another state.
  const luck = 4 * states * (options.mixtures - 1) * data.axes.length;
  const merit = ({ logLikelihood }: Run, index: number): number => logLikelihood - (index > 0 ? luck : 0);
  const runs = guesses
    .map((guess) => startFrom(guess, pooled, trainer, random))
    .map((model) =>
      iterate(trainer, { model, logLikelihood: -Infinity, iterations: 0, converged: false }, trial),
    );
  const merits = runs.map(merit);
  const best = runs[merits.indexOf(Math.max(...merits))];
  return { trainer, model: iterate(trainer, best, options.iterations).model };
}
