import { AinodeError } from '../core/errors.js';
import type { Builtin } from '../core/model.js';

// Loaded on first use, which keeps a worker's start short and an idle one small.
const LOADERS = new Map<string, () => Promise<Builtin>>([
  ['arima', async () => (await import('./arima/index.js')).arima],
  ['holtwinters', async () => (await import('./smoothing/index.js')).holtWinters],
  ['exponential_smoothing', async () => (await import('./smoothing/index.js')).exponentialSmoothing],
  ['naive_forecaster', async () => (await import('./naive.js')).naive],
  ['stl_forecaster', async () => (await import('./stl.js')).stlForecaster],
  ['gaussian_hmm', async () => (await import('./hmm/index.js')).gaussianHmm],
  ['gmm_hmm', async () => (await import('./hmm/index.js')).gmmHmm],
  ['stray', async () => (await import('./stray.js')).stray],
  ['auto_forecaster', async () => (await import('./auto/index.js')).autoForecaster],
  ['anomaly_detector', async () => (await import('./anomaly/index.js')).anomalyDetector],
  ['imputer', async () => (await import('./imputer/index.js')).imputer],
  ['change_detector', async () => (await import('./change/index.js')).changeDetector],
]);

const loaded = new Map<string, Builtin>();

export async function loadBuiltin(id: string): Promise<Builtin> {
  const load = LOADERS.get(id);
  if (!load) throw new AinodeError('model_not_found', `${id} is not a statistical model.`);
  const builtin = loaded.get(id) ?? (await load());
  loaded.set(id, builtin);
  return builtin;
}
