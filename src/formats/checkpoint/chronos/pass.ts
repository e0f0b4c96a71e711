import { Tensor } from 'onnxruntime-node';
import { AinodeError } from '../../../base/errors.js';
import { Batcher } from '../batcher.js';
import { buildChronos } from './graph.js';
import type { ChronosConfig } from './config.js';
import { floatTensor, partOf, rotations, sizeTensor, tileWidthFor } from '../feeds.js';
import type { Program } from '../program.js';
import type { Runtime } from '../runtime.js';
import { type Scale, scaleOf } from '../series.js';

const BATCH_TOKENS = 512;
const CONSTANT_DEVIATION = 1e-5;

/** One series of a group. The pasts of a group are equally long. A future may end early or hold NaN. */
export interface Row {
  past: Float64Array;
  future: Float64Array;
}

/** The forecast of one row: the steps of each of the model's levels. */
export type Quantiles = Float64Array[];

interface Pass {
  rows: (Row & Scale)[];
  pastTokens: number;
  futureTokens: number;
}

/** One pass of Chronos-2 over a group, in batches of groups. */
export class ChronosEncoder {
  private readonly program: Program;
  private readonly batcher = new Batcher<Pass, Quantiles[]>((passes) => this.run(passes));

  constructor(
    private readonly runtime: Runtime,
    private readonly config: ChronosConfig,
  ) {
    this.program = runtime.program((network) => buildChronos(network, config));
  }

  /** About how many such groups fill a batch. */
  groupsPerBatch(group: readonly Row[]): number {
    const tokens = (group.length * group[0].past.length) / this.config.chronos_config.input_patch_size;
    return Math.max(1, Math.floor(BATCH_TOKENS / tokens));
  }

  /** Forecasts `futureTokens` whole patches of every row. */
  async pass(group: readonly Row[], futureTokens: number, checkDeadline?: () => void): Promise<Quantiles[]> {
    const { context_length: context, input_patch_size: patchLength } = this.config.chronos_config;
    const pastTokens = Math.ceil(Math.min(group[0].past.length, context) / patchLength);
    const tokens = pastTokens + 1 + futureTokens;
    this.checkSize(group.length, tokens);
    const rows = group.map(({ past, future }) => {
      const kept = past.subarray(-context);
      const { centre, deviation } = scaleOf(kept);
      return { past: kept, future, centre, deviation: deviation || CONSTANT_DEVIATION };
    });
    const shape = [rows.length, pastTokens, futureTokens].join();
    const share = (rows.length * tokens) / BATCH_TOKENS;
    return this.batcher.submit({ rows, pastTokens, futureTokens }, { shape, share, checkDeadline });
  }

  /** A group cannot be split, so its widest layers must fit the limit as a whole. */
  private checkSize(rows: number, tokens: number): void {
    const { d_ff: inner, d_model: size, num_heads: heads } = this.config;
    const perToken = Math.max(2 * inner, heads * Math.max(rows, tokens)) + 8 * size;
    if (rows * tokens * perToken <= this.runtime.options.limits.tensorElements) return;
    throw new AinodeError(
      'limit_exceeded',
      `Chronos-2 forecasts all columns and covariates jointly, and ${rows} of this length need more than ` +
        'ain_max_tensor_elements allows. Pass fewer columns or fewer rows.',
    );
  }

  private async run(passes: Pass[]): Promise<Quantiles[][]> {
    const { d_kv: headSize, rope_theta: base, chronos_config: fields } = this.config;
    const [
      {
        pastTokens,
        futureTokens,
        rows: { length: groupSize },
      },
    ] = passes;
    const rows = passes.flatMap((pass) => pass.rows);
    const tokens = pastTokens + 1 + futureTokens;
    const features = 3 * fields.input_patch_size;
    const patches = new Float32Array(rows.length * tokens * features);
    const visible = new Int32Array(rows.length * tokens);
    rows.forEach((row, index) => {
      const rowVisible = visible.subarray(index * tokens, (index + 1) * tokens).fill(1, pastTokens);
      this.encode(row, pastTokens, partOf(patches, index, rows.length), rowVisible);
    });
    const feeds = {
      patches: floatTensor(patches, rows.length, tokens, features),
      visible: new Tensor('int32', visible, [rows.length, tokens]),
      separator: floatTensor(new Float32Array(tokens).fill(1, pastTokens, pastTokens + 1), tokens, 1),
      group_size: sizeTensor(groupSize),
      future_tokens: sizeTensor(futureTokens),
      width: sizeTensor(tileWidthFor(groupSize * tokens)),
      ...rotations(0, tokens, headSize, base),
    };
    const [output] = await this.program.run(feeds, ['quantiles'], visible.length > BATCH_TOKENS);
    const decoded = rows.map((row, index) => this.decode(partOf(output, index, rows.length), row));
    return passes.map((_, index) => decoded.slice(index * groupSize, (index + 1) * groupSize));
  }

  /** Each patch is the times of its points, their values and their mask. */
  private encode(row: Row & Scale, pastTokens: number, patches: Float32Array, visible: Int32Array): void {
    const { input_patch_size: length, time_encoding_scale, context_length } = this.config.chronos_config;
    for (let token = 0; token < visible.length; token++) {
      if (token === pastTokens) continue;
      const firstPoint = (token - pastTokens - (token > pastTokens ? 1 : 0)) * length;
      for (let offset = 0; offset < length; offset++) {
        const point = firstPoint + offset;
        const value = (point < 0 ? row.past.at(point) : row.future.at(point)) ?? NaN;
        const index = 3 * length * token + offset;
        patches[index] = point / (time_encoding_scale ?? context_length);
        if (Number.isNaN(value)) continue;
        patches[index + length] = Math.asinh((value - row.centre) / row.deviation);
        patches[index + 2 * length] = visible[token] = 1;
      }
    }
  }

  private decode(output: Float32Array, { centre, deviation }: Scale): Quantiles {
    const { quantiles: levels, input_patch_size: length } = this.config.chronos_config;
    return levels.map((_, level) =>
      new Float64Array(output.length / levels.length).map((_, step) => {
        const token = Math.floor(step / length);
        return (
          centre + deviation * Math.sinh(output[(token * levels.length + level) * length + (step % length)])
        );
      }),
    );
  }
}
