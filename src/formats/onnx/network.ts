import { readdir, readFile, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { InferenceSession, Tensor as OrtTensor } from 'onnxruntime-node';
import protobuf from 'protobufjs/minimal.js';
import { AinodeError } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import type { Shape } from '../../model/config.js';
import type { SessionSettings } from '../../model/format.js';
import { type Feed, takesWindow, wholeWindow } from '../../model/layout.js';
import {
  type Connection,
  type InputPort,
  isNamedBatch,
  type NetworkFile,
  type Port,
  type Tensor,
} from '../../model/transform.js';
import { inspectOnnx, type OnnxNode } from '../../onnx/inspect.js';
import { openSession } from '../../onnx/session.js';
import {
  constantTensor,
  INPUT_TYPES,
  type InputType,
  NUMBER_ARRAYS,
  windowTensor,
} from '../network/feeds.js';
import { fromHalf } from '../network/half.js';
import { reasonOf, unloadable } from './refusals.js';
import { Usage } from './usage.js';

/** What a session holds beside its weights. */
const SESSION_BYTES = 2 ** 20;

const invalid = (message: string): AinodeError => new AinodeError('invalid_model', message);

function portOf(value: InferenceSession.ValueMetadata): Port {
  // ONNX Runtime gives no axes both for a single number and for an unknown shape.
  if (!value.isTensor || value.shape.length === 0) return { name: value.name };
  return {
    name: value.name,
    dims: value.shape.map((size) => (typeof size === 'string' ? { name: size } : size)),
  };
}

function typeOf(input: InferenceSession.ValueMetadata): InputType {
  const type = INPUT_TYPES.find((known) => input.isTensor && input.type === known);
  if (type) return type;
  throw invalid(
    `The model's input ${quoted(input.name)} is ${input.isTensor ? input.type : 'no tensor'}. ` +
      `Export it with inputs of ${INPUT_TYPES.join(', ')}.`,
  );
}

function resultOf({ type, dims, data }: OrtTensor): Tensor {
  if (['float32', 'float64', 'int32', 'int64', 'bool', 'uint8', 'string'].includes(type)) {
    return { dims, data: data as Tensor['data'] };
  }
  // From Node 24 on, float16 comes as numbers and not as bits.
  if (type === 'float16' && data instanceof Uint16Array)
    return { dims, data: Float32Array.from(data, fromHalf) };
  if (type in NUMBER_ARRAYS) {
    return {
      dims,
      data: /int/.test(type)
        ? BigInt64Array.from(data as Int32Array, BigInt)
        : Float32Array.from(data as Float32Array),
    };
  }
  throw invalid(
    `The model gives ${type}. Export it with an output of float32, float64, int32, int64 or bool.`,
  );
}

function plainFeed({ name, dims, timeAxis }: InputPort, [rows, columns]: Shape): Feed | undefined {
  // As [1, rows, columns], a recurrent layer that steps along axis 0 would see sequences of one step.
  const timeFirst = timeAxis === 0 && !isNamedBatch(dims?.[0]) && typeof dims?.[1] === 'object';
  const shapes = [
    ...(timeFirst ? [[rows, 1, columns]] : []),
    [1, rows, columns],
    [rows, columns],
    ...(columns === 1 ? [[1, rows], [rows]] : []),
  ];
  const fits = (shape: number[]): boolean =>
    !dims ||
    (dims.length === shape.length &&
      dims.every((size, axis) => typeof size === 'object' || size === shape[axis]));
  const shape = shapes.find(fits);
  return shape && wholeWindow(name, shape, [rows, columns]);
}

async function bytesIn(folder: string): Promise<number> {
  const names = await readdir(folder, { recursive: true });
  const sizes = await Promise.all(names.map(async (name) => (await stat(join(folder, name))).size));
  return sizes.reduce((sum, size) => sum + size, 0);
}

/** A classifier's ZipMap only wraps a tensor of probabilities in maps. This finds that tensor for each such output. */
function unzipped(nodes: readonly OnnxNode[]): Map<string, string> {
  const tensors = new Map<string, string>();
  for (const { operator, inputs, outputs } of nodes) {
    const tensor = operator === 'ZipMap' ? inputs[0] : operator === 'Identity' && tensors.get(inputs[0]);
    if (tensor) tensors.set(outputs[0], tensor);
  }
  return tensors;
}

/** A message that follows another of its kind is merged into it, so the model need not be decoded. */
function withOutputs(model: Uint8Array, names: Iterable<string>): Uint8Array {
  const delimited = (field: number): number => (field << 3) | 2;
  const graph = protobuf.Writer.create().uint32(delimited(7)).fork();
  for (const name of names) graph.uint32(delimited(12)).fork().uint32(delimited(1)).string(name).ldelim();
  return Buffer.concat([model, graph.ldelim().finish()]);
}

/** A user's ONNX file, alone in its folder with its external data. */
export async function openOnnx(file: string, settings: SessionSettings): Promise<NetworkFile> {
  const bytes = await readFile(file);
  const facts = inspectOnnx(bytes);
  // External data is found only from a path.
  const behindMaps = unzipped(facts.externalFiles.length === 0 ? facts.nodes : []);
  const added = new Set(behindMaps.values());
  const session = await openSession(added.size > 0 ? withOutputs(bytes, added) : file, settings).catch(
    (error: unknown) => Promise.reject(error instanceof AinodeError ? error : unloadable(error, file, facts)),
  );
  const usage = new Usage(facts.nodes);
  const inputs = session.inputMetadata
    .map(portOf)
    .map((port): InputPort => ({ ...port, ...usage.of(port.name, port.dims?.length ?? 0) }));
  const outputs = session.outputMetadata
    .slice(0, session.outputMetadata.length - added.size)
    .filter(({ name, isTensor }) => isTensor || behindMaps.has(name))
    .map(portOf);
  return fileOf(session, inputs, outputs, behindMaps, SESSION_BYTES + (await bytesIn(dirname(file))));
}

/** Apart from `openOnnx`, so that nothing here keeps the file's bytes alive. */
function fileOf(
  session: InferenceSession,
  inputs: InputPort[],
  outputs: Port[],
  behindMaps: Map<string, string>,
  memoryBytes: number,
): NetworkFile {
  const connect = (feeds: readonly Feed[], output: string): Connection => {
    const types = new Map(session.inputMetadata.map((input) => [input.name, typeOf(input)]));
    const typed = feeds.map((feed) => ({ feed, type: types.get(feed.name) ?? 'float32' }));
    const constants = typed.map(({ feed, type }) =>
      takesWindow(feed) ? undefined : constantTensor(type, feed),
    );
    return {
      task: 'transform',
      memoryBytes,
      splitsRows: feeds.some(
        (feed, index) => takesWindow(feed) && feed.dims[inputs[index]?.timeAxis ?? -1] === 1,
      ),
      release: async () => {},
      async run(columns) {
        const tensors: Record<string, OrtTensor> = Object.create(null);
        typed.forEach(({ feed, type }, index) => {
          tensors[feed.name] = takesWindow(feed) ? windowTensor(type, feed, columns) : constants[index]!;
        });
        const results = await session.run(tensors, [output]).catch((error: unknown) => {
          throw new AinodeError('invalid_input', `The model failed on this input: ${reasonOf(error)}`);
        });
        return resultOf(results[output]);
      },
    };
  };
  return {
    ports: async () => ({ inputs, outputs }),
    plainFeed: (shape) => (inputs.length === 1 ? plainFeed(inputs[0], shape) : undefined),
    connect: async (feeds, index) => {
      const name = outputs.at(index)?.name;
      return name === undefined ? undefined : connect(feeds, behindMaps.get(name) ?? name);
    },
    release: () => session.release(),
  };
}
