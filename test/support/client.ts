import { type Column, doubleColumn, type Frame, toDoubles } from '../../src/series/frame.js';
import { Connection, type ConnectOptions } from '../../src/iotdb/wire/connection.js';
import type { ProtocolVersion } from '../../src/iotdb/wire/protocol-version.js';
import { decodeTsBlock } from '../../src/iotdb/wire/tsblock/decode.js';
import { encodeTsBlock } from '../../src/iotdb/wire/tsblock/encode.js';
import { toInt64 } from '../../src/iotdb/wire/thrift.js';
import AINode201 from '../../thrift/generated/AINode201.js';
import AINode205 from '../../thrift/generated/AINode205.js';
import AINode208 from '../../thrift/generated/AINode208.js';

export const CLIENTS = { '2.0.1': AINode201.Client, '2.0.5': AINode205.Client, '2.0.8': AINode208.Client };

/** Plain numbers are DOUBLE columns, a second apart. A Buffer is a block that is already encoded. */
export type Input = Frame | Buffer | (ArrayLike<number> | Column)[];
export type Options = Record<string, string | number | boolean>;

export function frameOf(columns: (ArrayLike<number> | Column)[]): Frame {
  const typed = columns.map((column) =>
    'type' in column ? column : doubleColumn(Float64Array.from(column)),
  );
  return {
    times: new BigInt64Array(typed[0].values.length).map((_, row) => BigInt(row * 1000)),
    columns: typed,
  };
}

export const blockOf = (input: Input) =>
  Buffer.isBuffer(input) ? input : encodeTsBlock(Array.isArray(input) ? frameOf(input) : input);

export const numbersOf = ({ columns }: Frame) => columns.map((column) => Array.from(toDoubles(column)));

const texts = (options: Options) =>
  Object.fromEntries(Object.entries(options).map(([key, value]) => [key, String(value)]));

/** A status other than success. */
export class StatusError extends Error {
  constructor(
    readonly code: number,
    message?: string,
  ) {
    super(message);
  }
}

export function checked<Reply extends { code: number } | { status: { code: number } }>(reply: Reply) {
  const { code, message } = ('status' in reply ? reply.status : reply) as { code: number; message?: string };
  if (code !== 200) throw new StatusError(code, message);
  return reply;
}

/** Calls a node as IoTDB of one protocol does. A failed call throws a StatusError. */
export class NodeClient {
  private constructor(private readonly connection: Connection<unknown>) {}

  static async open(port: number, protocol: ProtocolVersion, options: ConnectOptions = {}) {
    const address = { host: '127.0.0.1', port };
    return new NodeClient(
      await Connection.open<unknown>(CLIENTS[protocol], address, { timeoutMs: 600_000, ...options }),
    );
  }

  /** The generated client, with the methods of its protocol. */
  get raw() {
    return this.connection.client as AINode208.Client & Pick<AINode205.Client, 'createTrainingTask'>;
  }

  /** One frame for each result block. */
  async blocks(modelId: string, input: Input, options: Options = {}, window?: [size: number, step: number]) {
    const request = {
      modelId,
      dataset: blockOf(input),
      inferenceAttributes: texts(options),
      windowParams: window && { windowInterval: window[0], windowStep: window[1] },
      typeList: [],
      columnNameList: [],
      columnNameIndexMap: {},
    };
    return checked(await this.raw.inference(request)).inferenceResult!.map((block) => decodeTsBlock(block));
  }

  /** The result's columns as numbers. */
  async infer(modelId: string, input: Input, options: Options = {}) {
    return numbersOf((await this.blocks(modelId, input, options))[0]);
  }

  async forecast(
    modelId: string,
    input: Input,
    outputLength: number,
    options: Options = {},
    more: object = {},
  ) {
    const request = { modelId, inputData: blockOf(input), outputLength, options: texts(options), ...more };
    const [block] = [checked(await this.raw.forecast(request)).forecastResult!].flat();
    return numbersOf(decodeTsBlock(block));
  }

  async create(modelId: string, uri: string) {
    return checked(await this.raw.registerModel({ modelId, uri }));
  }

  async drop(modelId: string) {
    checked(await this.raw.deleteModel({ modelId }));
  }

  /** The state of each model, by id. */
  async states() {
    return checked(await this.raw.showModels({})).stateMap!;
  }

  heartbeat(needSamplingLoad = false) {
    return this.raw.getAIHeartbeat({
      heartbeatTimestamp: toInt64(process.hrtime.bigint()),
      needSamplingLoad,
    });
  }

  close() {
    this.connection.close();
  }
}
