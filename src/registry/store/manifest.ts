import { z } from 'zod/v3';
import { AXES } from '../../model/layout.js';
import { STATES } from '../states.js';
import { ownerSchema } from './owner.js';

export const FORMAT_VERSION = 1;
/** For a network with a layout or a scaling, which a release that reads only version 1 would ignore. */
export const LAYOUT_VERSION = 2;

const size = z.number().int().positive();
const shape = z.tuple([size, size]).readonly();
const types = z.array(z.enum(['BOOLEAN', 'INT32', 'INT64', 'FLOAT', 'DOUBLE', 'TEXT']));
const texts = z.record(z.string());

const counts = z.array(z.number().int().nonnegative());
const numbers = z.array(z.number());
const order = z.array(z.enum(AXES)).length(AXES.length);
const feed = z.object({ name: z.string(), dims: counts });
const layout = z.object({
  feeds: z.array(
    z.union([feed.extend({ order, rows: size, columns: counts }), feed.extend({ constant: numbers })]),
  ),
  result: z.object({ index: counts.element, dims: counts, order }),
});
const moments = z.object({ mean: numbers, std: numbers });
const scaling = z.object({
  input: z.union([moments, z.literal('window')]).optional(),
  output: z.union([moments, z.object({ columns: counts })]).optional(),
});

const signature = z.object({
  inputShape: shape,
  outputShape: shape,
  inputTypes: types,
  outputTypes: types,
  outputKind: z.enum(['forecast', 'per_row']).optional(),
  scaling: scaling.optional(),
  layout: layout.optional(),
});
const preset = z.object({ model: z.string(), parameters: texts, outputs: z.array(texts).min(1) });

const files = z.array(z.object({ name: z.string(), bytes: z.number(), sha256: z.string() }));

const contents = z.object({
  /** The name of a format of the catalog, or `preset`. */
  format: z.string(),
  files,
  signature: signature.optional(),
  preset: preset.optional(),
  /** Slow or looping, so it runs in a process, which can be stopped in mid-run as a thread cannot. */
  isolated: z.boolean().optional(),
  usesCovariates: z.boolean().optional(),
});

export const manifestSchema = z
  .object({
    formatVersion: z.union([z.literal(FORMAT_VERSION), z.literal(LAYOUT_VERSION)]),
    id: z.string(),
    /** New with each creation of the id, and the name of the folder that holds the files. */
    revision: z.string().regex(/^[\da-f]+$/),
    category: z.enum(['USER-DEFINED', 'FINE-TUNED']),
    state: z.enum(STATES),
    modelType: z.string(),
    note: z.string().optional(),
    /** Where it came from, without credentials. */
    source: z.string(),
    /** Whether it was copied from a folder of the official node. */
    adopted: z.boolean().optional(),
    owner: ownerSchema.optional(),
    /** Absent until the model is whole. */
    contents: contents.optional(),
  })
  .refine(({ state, contents }) => state !== 'ACTIVE' || contents, 'an ACTIVE model lists no contents');

export type Manifest = z.infer<typeof manifestSchema>;
export type Contents = z.infer<typeof contents>;

/** The oldest version whose readers run the model rightly. */
export const versionFor = ({ contents }: Manifest): Manifest['formatVersion'] =>
  contents?.signature?.layout || contents?.signature?.scaling ? LAYOUT_VERSION : FORMAT_VERSION;
