import { AinodeError } from '../../base/errors.js';
import { MEGABYTE } from '../../base/limits.js';
import type { Context } from '../../model/context.js';
import { Allowance } from './allowance.js';
import { expectWork } from './batcher.js';
import type { Feeds } from './feeds.js';
import type { Network } from './network.js';
import type { Runtime } from './runtime.js';
import { type DecoderStages, Sequence } from './sequence.js';
import { BATCH_TOKENS, type Stage } from './stage.js';

/** The keys and values that all series in progress may hold. */
const CACHE_VALUES = (128 * MEGABYTE) / Float32Array.BYTES_PER_ELEMENT;

/** Mixes the values for the queries that `Network.kept` leaves. Each head's features lie together. */
export type Attend = (queries: string, keys: string, values: string) => string;

/** A causal transformer over patches. */
export interface DecoderDesign {
  size: number;
  heads: number;
  layers: number;
  patchLength: number;
  /** The numbers that describe one patch. */
  patchFeatures: number;
  /** The head takes as long as this many tokens do in a layer, if not 1. */
  headTokens?: number;
  /** Whether a layer's tokens attend to the other rows at their position, and not to their own past. */
  acrossRows?(layer: number): boolean;
  /** The inputs that tell `count` tokens their positions. `end` is the length of the sequence after the append. */
  positions(first: number, count: number, end: number): Feeds;
  embed(net: Network, patches: string): string;
  attention(net: Network, state: string, layer: number, attend: Attend): string;
  feedForward(net: Network, state: string, layer: number): string;
  /** Is given the last token only. */
  head(net: Network, state: string): string;
}

export interface Extent {
  /** The series that are forecast jointly. */
  rows?: number;
  tokens: number;
  /** Those that may be appended after the first. */
  laterTokens: number;
}

function buildStages(runtime: Runtime, design: DecoderDesign): DecoderStages {
  const { size, heads } = design;
  const attention = (net: Network, ...inputs: string[]): string =>
    net.op('com.microsoft:MultiHeadAttention', inputs, { num_heads: heads });
  const alongTime = (layer: number): Stage =>
    runtime.stage((net) => {
      const withPast = (name: string, fresh: string): string => {
        net.output(name, fresh);
        return net.op('Concat', [net.sequences(name, size), fresh], { axis: 1 });
      };
      return design.attention(net, net.sequences('state', size), layer, (queries, keys, values) => {
        const known = [withPast('keys', keys), withPast('values', values)];
        return attention(net, net.kept(queries), ...known, '', '', net.kept(net.input('mask'), 2));
      });
    });
  const acrossRows = (layer: number): Stage =>
    runtime.stage((net) =>
      design.attention(net, net.positions('state', size), layer, (...inputs) => attention(net, ...inputs)),
    );

  const embed = runtime.stage((net) => design.embed(net, net.sequences('state', design.patchFeatures)));
  const layers: DecoderStages['layers'] = [];
  for (let layer = 0; layer < design.layers; layer++) {
    const causal = !design.acrossRows?.(layer);
    layers.push({
      causal,
      attention: causal ? alongTime(layer) : acrossRows(layer),
      feedForward: runtime.stage((net) => design.feedForward(net, net.sequences('state', size), layer)),
    });
  }
  const head = runtime.stage((net) => design.head(net, net.sequences('state', size)));
  const { patchFeatures, positions, headTokens = 1 } = design;
  return { size, patchFeatures, positions, headTokens, embed, layers, head };
}

/** Runs a causal transformer over growing sequences. */
export class Decoder {
  private readonly stages: DecoderStages;
  private readonly caches = new Allowance(CACHE_VALUES);

  constructor(
    private readonly runtime: Runtime,
    private readonly design: DecoderDesign,
  ) {
    this.stages = buildStages(runtime, design);
  }

  /** How many series of this many tokens fill a batch. */
  seriesPerBatch(tokens: number): number {
    return Math.max(1, Math.floor(BATCH_TOKENS / tokens));
  }

  /** Lends `use` an empty sequence. */
  async withSequence<T>(
    { rows = 1, tokens, laterTokens }: Extent,
    context: Context,
    use: (sequence: Sequence) => Promise<T>,
  ): Promise<T> {
    const { size, heads, layers, patchLength } = this.design;
    const perToken = 2 * layers * size * rows;
    const most = Math.floor(
      this.runtime.options.limits.tensorElements / Math.max(perToken, BATCH_TOKENS * heads),
    );
    const cached = laterTokens > 0 || tokens > BATCH_TOKENS ? tokens + laterTokens : 0;
    if (cached > most || (rows > 1 && tokens > most)) {
      const remedy =
        rows > 1 ? 'fewer columns or fewer rows' : 'fewer rows, for example with window=tail(2880)';
      throw new AinodeError(
        'limit_exceeded',
        `The input and the forecast may have ${most * patchLength} rows together under ` +
          `ain_max_tensor_elements. Pass ${remedy}.`,
      );
    }
    expectWork(context, rows * (tokens + laterTokens));
    const run = (): Promise<T> => new Sequence(this.stages, rows, cached, context).lend(use);
    return cached === 0 ? run() : this.caches.spend(cached * perToken, run);
  }
}
