import { paddingOf, type Scale, scaleOf } from '../series.js';
import type { TotoConfig } from './config.js';

const ADDED_VARIANCE = 0.1;
/** A series that varies less is treated as if it varied by this much. The added variance would drown it. */
const LEAST_DEVIATION = 0.1;

/** Scales each patch by all values up to its end. It counts in units of the whole input's deviation. */
export class CausalScaler {
  private count = 0;
  private mean = 0;
  private squares = 0;

  private constructor(
    private readonly whole: Scale,
    private readonly config: TotoConfig,
  ) {}

  /** Gives the scaled input, padded on the left to whole patches, and the scaler for what follows it. */
  static start(values: Float64Array, config: TotoConfig): { patches: Float32Array; scaler: CausalScaler } {
    const { patch_size: length } = config;
    const { centre, deviation } = scaleOf(values);
    const scaler = new CausalScaler({ centre, deviation }, config);
    const unit = deviation || LEAST_DEVIATION;
    const standard = values.map((value) => (value - centre) / unit);
    const padding = (length - (values.length % length)) % length;
    const patches = new Float32Array(padding + values.length);
    for (let end = length; end <= patches.length; end += length) {
      const scaled = scaler.take(standard.subarray(Math.max(0, end - length - padding), end - padding));
      patches.set(scaled, end - scaled.length);
      if (end > length) continue;
      patches.fill((paddingOf({ centre, deviation: unit }) - scaler.mean) / scaler.deviation, 0, padding);
    }
    return { patches, scaler };
  }

  copy(): CausalScaler {
    return Object.assign(new CausalScaler(this.whole, this.config), this);
  }

  /** Appends the network's next patch. Gives it in the series' own units, and as the network's next input. */
  advance(predicted: Float64Array): { values: Float64Array; patch: Float32Array } {
    const { mean, deviation, whole } = this;
    const standard = predicted.map((value) => mean + deviation * value);
    return {
      values: standard.map((value) => whole.centre + whole.deviation * value),
      patch: this.take(standard),
    };
  }

  private get deviation(): number {
    const { whole, config } = this;
    const added = ADDED_VARIANCE / Math.max(whole.deviation, LEAST_DEVIATION) ** 2;
    // A series in huge units adds next to nothing, and may start with a constant patch.
    const own = Math.sqrt(this.squares / Math.max(1, this.count - 1) + added) || Number.EPSILON;
    if (!config.stabilize_with_global) return own;
    const overall = Math.sqrt(Math.sign(whole.deviation) + added);
    const reach = 10 ** config.scale_factor_exponent;
    return Math.min(Math.max(own, overall / reach), overall * reach);
  }

  private take(patch: Float64Array): Float32Array {
    for (const value of patch) {
      const distance = value - this.mean;
      this.mean += distance / ++this.count;
      this.squares += distance * (value - this.mean);
    }
    const { mean, deviation } = this;
    return Float32Array.from(patch, (value) => (value - mean) / deviation);
  }
}
