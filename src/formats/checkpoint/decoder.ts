import { AinodeError } from '../../base/errors.js';
import { MEGABYTE } from '../../base/limits.js';
import { Allowance } from './allowance.js';
import { Batcher } from './batcher.js';
import type { DecoderConfig } from './config.js';
import { buildDecoder, type DecoderStyle } from './decoder-graph.js';
import { type Feeds, floatTensor, join, partOf, rotations, sizeTensor, tileWidthFor } from './feeds.js';
import { allocatePages, freePages } from './pages.js';
import type { Program } from './program.js';
import type { Runtime } from './runtime.js';

/** The tokens of one run. It bounds a batch's memory and how long other requests wait for their turn. */
const BATCH_TOKENS = 384;
/** The keys and values that all series in progress may hold. */
const CACHE_VALUES = (128 * MEGABYTE) / Float32Array.BYTES_PER_ELEMENT;
/** The reference implementation uses this base whatever `rope_theta` says. */
const ROTATION_BASE = 10_000;
const MASKED = -1e30;

/** Appends patches to a sequence, and gives the summary of all of it so far. */
export type Append = (patches: Float32Array) => Promise<Float32Array>;

interface Step {
  patches: Float32Array;
  /** The number of tokens before these. */
  past: number;
  /** One equal part for each cached output. Absent where a sequence has a single step. */
  cache?: Float32Array;
}

function causalMask(past: number, tokens: number): Float32Array {
  const total = past + tokens;
  const mask = new Float32Array(tokens * total);
  for (let t = 0; t < tokens; t++) mask.fill(MASKED, t * total + past + t + 1, (t + 1) * total);
  return mask;
}

/** Runs the transformer of Timer-XL or Sundial over growing sequences, in batches. */
export class Decoder {
  private readonly program: Program;
  private readonly cached: string[];
  private readonly batcher = new Batcher<Step, Float32Array>((steps) => this.run(steps));
  private readonly caches = new Allowance(CACHE_VALUES);

  constructor(
    private readonly runtime: Runtime,
    private readonly config: DecoderConfig,
    private readonly style: DecoderStyle,
  ) {
    this.program = runtime.program((network) => buildDecoder(network, config, style));
    this.cached = Array.from({ length: config.num_hidden_layers }, (_, i) => [`key${i}`, `value${i}`]).flat();
  }

  /** How many series of this many tokens fill a batch. */
  seriesPerBatch(tokens: number): number {
    return Math.max(1, Math.floor(BATCH_TOKENS / tokens));
  }

  /** Lends `use` a sequence that starts with `tokens` tokens and may grow by `laterTokens`. */
  async withSequence<T>(
    {
      tokens,
      laterTokens,
      checkDeadline,
    }: { tokens: number; laterTokens: number; checkDeadline?: () => void },
    use: (append: Append) => Promise<T>,
  ): Promise<T> {
    if (laterTokens === 0 && tokens <= BATCH_TOKENS) return use(this.appender(undefined, checkDeadline));
    const perToken = this.cached.length * this.config.hidden_size;
    const perMask = BATCH_TOKENS * this.config.num_attention_heads;
    const most = Math.floor(this.runtime.options.limits.tensorElements / Math.max(perToken, perMask));
    if (tokens + laterTokens > most) {
      throw new AinodeError(
        'limit_exceeded',
        `The input and the forecast may have ${most * this.config.input_token_len} rows together under ` +
          'ain_max_tensor_elements. Pass fewer rows, for example with window=tail(2880).',
      );
    }
    const length = (tokens + laterTokens) * perToken;
    return this.caches.spend(length, async () => {
      const cache = allocatePages(length);
      try {
        return await use(this.appender(cache, checkDeadline));
      } finally {
        freePages(cache);
      }
    });
  }

  private appender(cache: Float32Array | undefined, checkDeadline?: () => void): Append {
    const { patchFeatures } = this.style;
    let past = 0;
    const append: Append = async (all) => {
      const patches = all.subarray(0, BATCH_TOKENS * patchFeatures);
      const tokens = patches.length / patchFeatures;
      const ticket = { shape: `${past}+${tokens}`, share: 1 / this.seriesPerBatch(tokens), checkDeadline };
      const summary = await this.batcher.submit({ patches, past, cache }, ticket);
      past += tokens;
      return patches.length < all.length ? append(all.subarray(patches.length)) : summary;
    };
    return append;
  }

  private async run(steps: Step[]): Promise<Float32Array[]> {
    const { hidden_size: size, num_attention_heads: heads } = this.config;
    const { patchFeatures } = this.style;
    const { past } = steps[0];
    const tokens = steps[0].patches.length / patchFeatures;
    const cachePart = (cache: Float32Array, index: number): Float32Array =>
      partOf(cache, index, this.cached.length);

    // A long horizon mostly adds one token to few series, which goes fastest without padding.
    const width = past > 0 && tokens === 1 ? 1 : tileWidthFor(tokens);
    const feeds: Feeds = {
      patches: floatTensor(join(steps.map((step) => step.patches)), steps.length, tokens, patchFeatures),
      mask: floatTensor(causalMask(past, tokens), 1, 1, tokens, past + tokens),
      width: sizeTensor(width),
      last_width: sizeTensor(Math.min(width, tileWidthFor(1))),
      ...rotations(past, tokens, size / heads, ROTATION_BASE),
    };
    this.cached.forEach((name, index) => {
      const parts = steps.flatMap(({ cache }) =>
        cache ? [cachePart(cache, index).subarray(0, past * size)] : [],
      );
      feeds[`past_${name}`] = floatTensor(join(parts), steps.length, past, size);
    });

    const wanted = steps.some(({ cache }) => cache) ? this.cached : [];
    const [summaries, ...fresh] = await this.program.run(feeds, ['summary', ...wanted], past > BATCH_TOKENS);
    return steps.map(({ cache }, series) => {
      if (cache) {
        fresh.forEach((values, index) =>
          cachePart(cache, index).set(partOf(values, series, steps.length), past * size),
        );
      }
      return partOf(summaries, series, steps.length);
    });
  }
}
