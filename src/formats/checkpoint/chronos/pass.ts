import { AinodeError } from '../../../base/errors.js';
import type { Context } from '../../../model/context.js';
import { expectWork } from '../batcher.js';
import { floatTensor, rotations, sizeTensor } from '../feeds.js';
import { curvesOf, type Quantiles } from '../quantiles.js';
import type { Runtime } from '../runtime.js';
import { type Scale, scaleOf } from '../series.js';
import { BATCH_TOKENS } from '../stage.js';
import type { ChronosConfig } from './config.js';
import { buildChronos, type ChronosStages } from './graph.js';

const CONSTANT_DEVIATION = 1e-5;

/** One series of a group. The pasts of a group are equally long. A future may end early or hold NaN. */
export interface Row {
  past: Float64Array;
  future: Float64Array;
}

type Tokens = Record<'state' | 'visible', Float32Array>;

/** One pass of Chronos-2 over a group. */
export class ChronosEncoder {
  private readonly stages: ChronosStages;

  constructor(
    private readonly runtime: Runtime,
    private readonly config: ChronosConfig,
  ) {
    this.stages = buildChronos(runtime, config);
  }

  /** About how many such groups fill a batch. */
  groupsPerBatch(group: readonly Row[]): number {
    const tokens = (group.length * group[0].past.length) / this.config.chronos_config.input_patch_size;
    return Math.max(1, Math.floor(BATCH_TOKENS / tokens));
  }

  /** Forecasts `futureTokens` whole patches of every row. */
  async pass(group: readonly Row[], futureTokens: number, context: Context): Promise<Quantiles[]> {
    const { context_length: longest, input_patch_size: patchLength } = this.config.chronos_config;
    const pastTokens = Math.ceil(Math.min(group[0].past.length, longest) / patchLength);
    const tokens = pastTokens + 1 + futureTokens;
    this.checkSize(group.length, tokens);
    expectWork(context, group.length * tokens);
    const scaled = group.map(({ past, future }) => {
      const kept = past.subarray(-longest);
      const { centre, deviation } = scaleOf(kept);
      return { past: kept, future, centre, deviation: deviation || CONSTANT_DEVIATION };
    });
    const rows = await Promise.all(scaled.map((row) => this.embed(row, pastTokens, tokens, context)));
    await this.transform(rows, futureTokens, context);
    return Promise.all(
      rows.map(async ({ state }, index) =>
        this.decode(await this.stages.head.map(state, futureTokens, context), scaled[index]),
      ),
    );
  }

  /** The states of a whole group are held at once, and all its rows attend to each other. */
  private checkSize(rows: number, tokens: number): void {
    const { d_model: size, num_heads: heads } = this.config;
    const largest = Math.max(2 * rows * tokens * size, heads * Math.max(rows, tokens) ** 2);
    if (largest <= this.runtime.options.limits.tensorElements) return;
    throw new AinodeError(
      'limit_exceeded',
      `Chronos-2 forecasts all columns and covariates jointly, and ${rows} of this length need more than ` +
        'ain_max_tensor_elements allows. Pass fewer columns or fewer rows.',
    );
  }

  private async embed(
    row: Row & Scale,
    pastTokens: number,
    tokens: number,
    context: Context,
  ): Promise<Tokens> {
    const visible = new Float32Array(tokens).fill(1, pastTokens);
    const separator = floatTensor(new Float32Array(tokens).fill(1, pastTokens, pastTokens + 1), tokens, 1);
    const [state] = await this.stages.embed.run(
      {
        tokens,
        inputs: () => ({ patches: [this.encode(row, pastTokens, visible)] }),
        common: { key: `${pastTokens}`, feeds: { separator } },
      },
      context,
    );
    return { state, visible };
  }

  /** Runs the blocks, and leaves each row with its future tokens. */
  private async transform(rows: Tokens[], futureTokens: number, context: Context): Promise<void> {
    const { blocks } = this.stages;
    const tokens = rows[0].visible.length;
    const tables = rotations(0, tokens, this.config.d_kv, this.config.rope_theta);
    for (const block of blocks) {
      const kept = block === blocks.at(-1) ? futureTokens : tokens;
      await Promise.all(
        rows.map(async (row) => {
          const hides = Number(row.visible.includes(0));
          const feeds = { ...tables, kept: sizeTensor(kept), hides: sizeTensor(hides) };
          const common = { key: `${kept},${hides}`, feeds };
          const inputs = (): Record<string, Float32Array[]> => ({
            state: [row.state],
            visible: [row.visible],
          });
          [row.state] = await block.alongTime.run({ tokens, inputs, common }, context);
          row.visible = row.visible.subarray(-kept);
        }),
      );
      await block.acrossGroup.acrossRows(rows, kept, context);
    }
  }

  /** Each patch is the times of its points, their values and their mask. A patch with a value is `visible`. */
  private encode(row: Row & Scale, pastTokens: number, visible: Float32Array): Float32Array {
    const { input_patch_size: length, time_encoding_scale, context_length } = this.config.chronos_config;
    const patches = new Float32Array(visible.length * 3 * length);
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
    return patches;
  }

  private decode(output: Float32Array, { centre, deviation }: Scale): Quantiles {
    const { quantiles: levels, input_patch_size: length } = this.config.chronos_config;
    return curvesOf(output, levels.length, length).map((curve) =>
      curve.map((value) => centre + deviation * Math.sinh(value)),
    );
  }
}
