import type { Context } from '../../model/context.js';
import { Batcher } from './batcher.js';
import { type Feeds, floatTensor, join, partOf, sizeTensor } from './feeds.js';
import { outputName } from './operators.js';

/** The tokens of one run. They bound its memory, and how long other requests wait for their turn. */
export const BATCH_TOKENS = 384;

/** What one sequence of tokens gives to a run. */
export interface Piece {
  tokens: number;
  /** The parts of each input that `Network.sequences` declares. Called only when its turn has come. */
  inputs(): Record<string, readonly Float32Array[]>;
  /** The other inputs. Pieces share a run if they have the same `tokens` and the same `key`. */
  common?: { key: string; feeds: Feeds };
  /** Those that are wanted, if not just `state`. */
  outputs?: readonly string[];
  /** The width of its tiles, where it should not follow from `tokens`. */
  width?: number;
  /** The earlier tokens whose keys and values are among its inputs. */
  past?: number;
}

export type RunGraph = (
  feeds: Feeds,
  outputs: readonly string[],
  oversized: boolean,
) => Promise<Float32Array[]>;

const STATE = ['state'];

/** It depends on one piece alone, so that a batch cannot change an answer. Narrow tiles waste less. */
const widthOf = ({ width, tokens }: Piece): number => width ?? (tokens <= 16 ? 16 : 32);

/** An earlier token is only copied, which takes little time but as much memory as a quarter of a new one. */
const shareOf = ({ tokens, past = 0 }: Piece): number => (tokens + past / 4) / BATCH_TOKENS;

/** A part of a model, such as one layer, that runs in a fraction of a second. */
export class Stage {
  private readonly batcher = new Batcher<Piece, Float32Array[]>((pieces) => this.runBatch(pieces));

  constructor(private readonly runGraph: RunGraph) {}

  run(piece: Piece, context: Context): Promise<Float32Array[]> {
    const { tokens, common, outputs } = piece;
    const shape = [tokens, widthOf(piece), common?.key, outputs].join();
    return this.batcher.submit(piece, { shape, share: shareOf(piece), context });
  }

  /** For a stage from `state` to `state` that treats each token by itself. */
  async map(state: Float32Array, tokens: number, context: Context, width?: number): Promise<Float32Array> {
    const [result] = await this.run({ tokens, width, inputs: () => ({ state: [state] }) }, context);
    return result;
  }

  /**
   * For a stage in which the tokens at one position attend to each other across `rows`. It is given whole
   * positions, each of `group_size` tokens. The `state` of the rows is replaced in place.
   */
  async acrossRows(
    rows: readonly ({ state: Float32Array } & Record<string, Float32Array>)[],
    positions: number,
    context: Context,
    width?: number,
  ): Promise<void> {
    const common = { key: `${rows.length}`, feeds: { group_size: sizeTensor(rows.length) } };
    const runFrom = async (first: number, count: number): Promise<void> => {
      const partsOf = (name: string): Float32Array[] => {
        const size = rows[0][name].length / positions;
        if (rows.length === 1) return [rows[0][name].subarray(first * size, (first + count) * size)];
        return Array.from({ length: count }, (_, offset) =>
          rows.map((row) => partOf(row[name], first + offset, positions)),
        ).flat();
      };
      const inputs: Piece['inputs'] = () =>
        Object.fromEntries(Object.keys(rows[0]).map((name) => [name, partsOf(name)]));
      const [result] = await this.run({ tokens: count * rows.length, inputs, common, width }, context);
      partsOf('state').forEach((part, index, { length }) => part.set(partOf(result, index, length)));
    };
    const atOnce = Math.max(1, Math.floor(BATCH_TOKENS / rows.length));
    await Promise.all(
      Array.from({ length: Math.ceil(positions / atOnce) }, (_, part) =>
        runFrom(part * atOnce, Math.min(atOnce, positions - part * atOnce)),
      ),
    );
  }

  private async runBatch(pieces: Piece[]): Promise<Float32Array[][]> {
    const [first] = pieces;
    const inputs = pieces.map((piece) => piece.inputs());
    const feeds: Feeds = { ...first.common?.feeds, width: sizeTensor(widthOf(first)) };
    for (const name of Object.keys(inputs[0])) {
      const values = join(inputs.flatMap((own) => own[name]));
      feeds[name] = floatTensor(values, pieces.length, values.length / pieces.length);
    }
    const oversized = shareOf(first) > 2;
    const results = await this.runGraph(feeds, (first.outputs ?? STATE).map(outputName), oversized);
    return pieces.map((_, index) => results.map((values) => partOf(values, index, pieces.length)));
  }
}
