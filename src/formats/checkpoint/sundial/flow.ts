import { Tensor } from 'onnxruntime-node';
import { Batcher } from '../batcher.js';
import type { SundialConfig } from './config.js';
import { floatTensor, join } from '../feeds.js';
import { buildFlow, SAMPLE_TILE } from './flow-graph.js';
import type { Program } from '../program.js';
import type { Runtime } from '../runtime.js';

const BATCH_SAMPLES = 128;
/** A series' modulations take memory however few samples it has. */
const BATCH_SERIES = 16;

interface Draw {
  summary: Float32Array;
  noise: Float32Array;
}

/** Turns noise into Sundial's samples, in batches. */
export class FlowSampler {
  private readonly program: Program;
  private readonly length: number;
  private readonly batcher = new Batcher<Draw, Float32Array>((draws) => this.run(draws));

  constructor(runtime: Runtime, config: SundialConfig) {
    this.program = runtime.program((network) => buildFlow(network, config));
    [this.length] = config.output_token_lens;
  }

  /** `noise` and the result are [samples, output length]. */
  async sample(
    summary: Float32Array,
    noise: Float32Array,
    checkDeadline?: () => void,
  ): Promise<Float32Array> {
    const parts: Float32Array[] = [];
    const full = BATCH_SAMPLES * this.length;
    for (let start = 0; start < noise.length; start += full) {
      const part = noise.subarray(start, start + full);
      const share = Math.max(part.length / full, 1 / BATCH_SERIES);
      parts.push(await this.batcher.submit({ summary, noise: part }, { shape: '', share, checkDeadline }));
    }
    return join(parts);
  }

  private async run(draws: Draw[]): Promise<Float32Array[]> {
    const { length } = this;
    const starts = [0];
    for (const { noise } of draws) starts.push(starts[starts.length - 1] + noise.length / length);
    const tiles = Math.ceil(starts[draws.length] / SAMPLE_TILE);
    const owners = new Int32Array(tiles * SAMPLE_TILE);
    draws.forEach((_, index) => owners.fill(index, starts[index], starts[index + 1]));
    const noise = join(
      draws.map((draw) => draw.noise),
      owners.length * length,
    );
    const feeds = {
      summaries: floatTensor(join(draws.map((draw) => draw.summary)), draws.length, draws[0].summary.length),
      noise: floatTensor(noise, tiles, SAMPLE_TILE, length),
      owners: new Tensor('int32', owners, [tiles, SAMPLE_TILE]),
    };
    const [samples] = await this.program.run(feeds, ['samples']);
    return draws.map((_, index) => samples.subarray(starts[index] * length, starts[index + 1] * length));
  }
}
