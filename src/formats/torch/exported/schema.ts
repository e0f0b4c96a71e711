import { z } from 'zod/v3';
import { AinodeError, messageOf } from '../../../base/errors.js';
import type { Limits } from '../../../base/limits.js';
import { damaged, excerpt, overLimit, Unsupported } from '../errors.js';
import type { Archive } from '../file/archive.js';
import type { StoredType } from '../tensor/dtype.js';

// The JSON of a torch.export archive, as far as it is used. A union is an object with one key.

const SCHEMA_MAJOR = 8;
/** Parsed JSON takes several times its size in memory. */
const JSON_BYTES_PER_STEP = 8;

/** At the numbers that the archive has for them, which differ from TorchScript's. */
// prettier-ignore
const TYPES: (StoredType | undefined)[] = [
  undefined, 'uint8', 'int8', 'int16', 'int32', 'int64', 'float16', 'float32', 'float64',
  undefined, 'complex64', 'complex128', 'bool', 'bfloat16',
];

export const STRIDED = 7;

export function typeNumbered(number: number): StoredType {
  const type = TYPES[number];
  if (!type) throw new Unsupported(`the type numbered ${number}, such as float8 or uint16`);
  return type;
}

const natural = z.number().int().nonnegative();
const union = z.record(z.unknown());

export type Union = z.infer<typeof union>;

const size = z.object({
  as_int: natural.optional(),
  as_expr: z.object({ expr_str: z.string(), hint: z.object({ as_int: natural }).nullish() }).optional(),
});

export type Size = z.infer<typeof size>;

const tensorType = z.object({ dtype: natural, sizes: z.array(size) });

export type TensorType = z.infer<typeof tensorType>;

const node = z.object({
  target: z.string(),
  inputs: z.array(z.object({ name: z.string(), arg: union, kind: natural.nullish() })),
  outputs: z.array(union),
});

export type GraphNode = z.infer<typeof node>;

/** A graph inside an argument is checked when it is reached, so no check nests. */
export const graphSchema = z.object({
  inputs: z.array(union),
  outputs: z.array(union),
  nodes: z.array(node),
  tensor_values: z.record(tensorType),
});

export type Graph = z.infer<typeof graphSchema>;

const named = z.object({ name: z.string() });
const bound = z.union([z.number(), z.string().transform(Number)]).nullish();

const program = z.object({
  graph_module: z.object({
    graph: graphSchema,
    signature: z.object({
      input_specs: z.array(
        z.object({
          user_input: z.object({ arg: union }).optional(),
          token: z.object({ arg: named }).optional(),
          parameter: z.object({ arg: named, parameter_name: z.string() }).optional(),
          buffer: z.object({ arg: named, buffer_name: z.string() }).optional(),
          tensor_constant: z.object({ arg: named, tensor_constant_name: z.string() }).optional(),
        }),
      ),
      output_specs: z.array(z.object({ user_output: z.object({ arg: union }).optional() })),
    }),
    module_call_graph: z
      .array(z.object({ signature: z.object({ out_spec: z.string() }).nullish() }))
      .default([]),
  }),
  range_constraints: z.record(z.object({ min_val: bound, max_val: bound })).default({}),
  guards_code: z.array(z.string()).default([]),
});

export type ExportedProgram = z.infer<typeof program>;

const fixed = z.object({ as_int: natural }).transform(({ as_int }) => as_int);

const payload = z.object({
  path_name: z.string(),
  use_pickle: z.boolean(),
  tensor_meta: z
    .object({
      dtype: natural,
      sizes: z.array(fixed),
      strides: z.array(fixed),
      storage_offset: fixed,
      layout: natural,
    })
    .nullish(),
});

export type Payload = z.infer<typeof payload> & { folder: string };

export function checked<T>(schema: z.ZodType<T, z.ZodTypeDef, unknown>, json: unknown): T {
  const result = schema.safeParse(json);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw damaged(excerpt(`in its graph, ${path.join('.') || 'a value'} is wrong: ${message}`, 200));
}

/** `JSON.parse` rounds integers past 2^53, so those of arguments are quoted first. */
const withExactIntegers = (text: string): string =>
  text.replace(/"as_ints?": ?(\[[-\d, ]*\]|-?\d+)/g, (found) => found.replace(/-?\d{16,}/g, '"$&"'));

function readJson(archive: Archive, name: string, limits: Limits): unknown {
  const bytes = archive.read(name);
  if (bytes.length > limits.converterSteps * JSON_BYTES_PER_STEP)
    throw overLimit(`The model's graph has ${bytes.length} bytes`, 'ain_max_converter_steps');
  try {
    return JSON.parse(withExactIntegers(bytes.toString()));
  } catch (error) {
    throw damaged(`${excerpt(name)} is no JSON (${excerpt(messageOf(error))})`);
  }
}

function soleModel(archive: Archive): string {
  const models = archive.names().flatMap((name) => /^models\/([^/]+)\.json$/.exec(name)?.[1] ?? []);
  if (models.length === 0) throw damaged('it holds no graph');
  if (models.length === 1 || models.includes('model')) return models.length === 1 ? models[0] : 'model';
  throw new AinodeError(
    'invalid_model',
    `The model file holds several programs (${excerpt(models.join(', '))}). Save one with torch.export.save.`,
  );
}

/** The graph, and where each saved tensor is by its name. */
export function readExported(
  archive: Archive,
  limits: Limits,
): { program: ExportedProgram; payloads: Map<string, Payload> } {
  const model = soleModel(archive);
  const json = readJson(archive, `models/${model}.json`, limits);
  const { major } = checked(z.object({ schema_version: z.object({ major: natural }) }), json).schema_version;
  const layout = archive.find('archive_version')?.toString() ?? '0';
  if (major !== SCHEMA_MAJOR || layout !== '0') {
    throw new AinodeError(
      'unsupported',
      `The model file has archive version ${excerpt(layout, 8)} and schema ${major}, and this node reads version 0 and schema ` +
        `${SCHEMA_MAJOR}. Export it with torch.onnx.export, or with torch.export.save of PyTorch 2.9 to 2.16.`,
    );
  }
  const payloads = new Map<string, Payload>();
  for (const kind of ['constants', 'weights']) {
    const folder = `data/${kind}`;
    const list = `${folder}/${model}_${kind}_config.json`;
    if (!archive.find(list)) continue;
    const { config } = checked(z.object({ config: z.record(payload) }), readJson(archive, list, limits));
    for (const [name, entry] of Object.entries(config)) payloads.set(name, { ...entry, folder });
  }
  return { program: checked(program, json), payloads };
}
