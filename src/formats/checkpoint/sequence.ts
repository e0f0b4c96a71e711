import type { Context } from '../../model/context.js';
import { expectWork } from './batcher.js';
import { type Feeds, floatTensor, partOf, sizeTensor } from './feeds.js';
import { allocatePages, freePages } from './pages.js';
import { BATCH_TOKENS, type Piece, type Stage } from './stage.js';

const MASKED = -1e30;
const CACHED_OUTPUTS = ['state', 'keys', 'values'];

export interface DecoderStages {
  size: number;
  patchFeatures: number;
  positions(first: number, count: number, end: number): Feeds;
  headTokens: number;
  embed: Stage;
  layers: { causal: boolean; attention: Stage; feedForward: Stage }[];
  head: Stage;
}

export interface Branch {
  /** The most that it will grow by. */
  tokens: number;
  /** Whether many grow side by side, and so fill their tiles. */
  crowded: boolean;
}

function causalMask(past: number, tokens: number): Float32Array {
  const total = past + tokens;
  const mask = new Float32Array(tokens * total);
  for (let t = 0; t < tokens; t++) mask.fill(MASKED, t * total + past + t + 1, (t + 1) * total);
  return mask;
}

/** The tokens that a decoder has seen of one or more rows, as each layer's keys and values. */
export class Sequence {
  /** Those of its trunk are not counted. */
  private tokens = 0;
  private readonly cache?: Float32Array;

  constructor(
    private readonly stages: DecoderStages,
    private readonly rows: number,
    /** The tokens that it can keep. With 0 it takes a single append. */
    capacity: number,
    private readonly context: Context,
    private readonly trunk?: Sequence,
    private readonly crowded = false,
  ) {
    if (capacity > 0) this.cache = allocatePages(2 * stages.layers.length * rows * capacity * stages.size);
  }

  private get length(): number {
    return (this.trunk?.length ?? 0) + this.tokens;
  }

  /** Frees the keys and values once `use` has ended. */
  async lend<T>(use: (sequence: Sequence) => Promise<T>): Promise<T> {
    try {
      return await use(this);
    } finally {
      if (this.cache) freePages(this.cache);
    }
  }

  /** Lends `use` a continuation that shares all tokens so far. This one must not grow meanwhile. */
  withBranch<T>({ tokens, crowded }: Branch, use: (branch: Sequence) => Promise<T>): Promise<T> {
    expectWork(this.context, this.rows * tokens);
    return new Sequence(this.stages, this.rows, tokens, this.context, this, crowded).lend(use);
  }

  /** Appends equally many patches to each row, and gives the head's output for the last token of each. */
  async append(patches: readonly Float32Array[]): Promise<Float32Array[]> {
    const { patchFeatures, head, headTokens } = this.stages;
    const tokens = patches[0].length / patchFeatures;
    const end = this.length + tokens;
    // A long horizon mostly adds one token to few series, which goes fastest without padding.
    const width = this.length > 0 && tokens === 1 && this.rows < 4 && !this.crowded ? 1 : undefined;
    let last: Float32Array[] = [];
    for (let first = 0; first < tokens; first += BATCH_TOKENS) {
      const part = patches.map((row) =>
        row.subarray(first * patchFeatures, (first + BATCH_TOKENS) * patchFeatures),
      );
      last = await this.transform(part, end, width);
    }
    return Promise.all(last.map((state) => head.map(state, headTokens, this.context, width)));
  }

  /** Gives the state of each row's last token. */
  private async transform(patches: Float32Array[], end: number, width?: number): Promise<Float32Array[]> {
    const { size, patchFeatures, positions, embed, layers } = this.stages;
    const { context, length: past } = this;
    const tokens = patches[0].length / patchFeatures;
    const mask = floatTensor(causalMask(past, tokens), 1, 1, tokens, past + tokens);
    const feeds = { mask, ...positions(past, tokens, end) };
    const lastCausal = layers.findLastIndex(({ causal }) => causal);
    const rows = await Promise.all(
      patches.map(async (row) => ({ state: await embed.map(row, tokens, context, width) })),
    );
    for (const [layer, { causal, attention, feedForward }] of layers.entries()) {
      const kept = layer < lastCausal ? tokens : 1;
      const common = { key: `${past},${end},${kept}`, feeds: { ...feeds, kept: sizeTensor(kept) } };
      const outputs = this.cache && CACHED_OUTPUTS;
      if (!causal) await attention.acrossRows(rows, kept, context, width);
      await Promise.all(
        rows.map(async (row, index) => {
          if (causal) {
            const slot = 2 * (layer * this.rows + index);
            const inputs: Piece['inputs'] = () => ({
              state: [row.state],
              keys: this.known(slot),
              values: this.known(slot + 1),
            });
            const piece = { tokens, past, inputs, common, outputs, width };
            const [state, ...fresh] = await attention.run(piece, context);
            fresh.forEach((values, kind) => this.slot(slot + kind).set(values, this.tokens * size));
            row.state = state;
          }
          row.state = await feedForward.map(row.state, kept, context, width);
        }),
      );
    }
    this.tokens += tokens;
    return rows.map(({ state }) => state);
  }

  /** The place for the keys, or for the values, of one layer and row. */
  private slot(index: number): Float32Array {
    return partOf(this.cache!, index, 2 * this.stages.layers.length * this.rows);
  }

  private known(slot: number): Float32Array[] {
    const own = this.tokens > 0 ? [this.slot(slot).subarray(0, this.tokens * this.stages.size)] : [];
    return [...(this.trunk?.known(slot) ?? []), ...own];
  }
}
