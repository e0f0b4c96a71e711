// What a model file is, by its content. Light enough for the main thread.

export const ONNX_FILE = 'model.onnx';
export const TORCHSCRIPT_FILE = 'model.pt';
export const EXPORTED_FILE = 'model.pt2';

/** The names under which networks are stored, and are looked for first. */
export const NETWORK_FILES = [ONNX_FILE, TORCHSCRIPT_FILE, EXPORTED_FILE];

/** How much of each end of a file tells its kind. A zip ends with the names of its entries. */
export const SAMPLE_BYTES = 16 * 1024;

export interface FileSample {
  name: string;
  head: Buffer;
  tail: Buffer;
}

/** The name to store it under, or else what it is and the way from there to a file that runs. */
export type FileKind = { storedAs: string } | { refusal: string };

export const HOW_TO_EXPORT =
  'torch.export.save(torch.export.export(model.eval(), (example,)), "model.pt2"), where example is an input ' +
  'such as torch.randn(1, rows, columns)';

const FROM_CHECKPOINT =
  'a torch.save checkpoint (a state_dict or a pickled module), which holds weights without the code. In Python, ' +
  `build the model and call model.load_state_dict(...), or torch.load the module, and then ${HOW_TO_EXPORT}.`;

const FROM_PICKLE =
  'a Python pickle or an old torch.save checkpoint, which only Python can read. Load it there, and export it: ' +
  `scikit-learn with skl2onnx.to_onnx, XGBoost and LightGBM with onnxmltools, PyTorch with ${HOW_TO_EXPORT}.`;

const FROM_KERAS = 'a Keras model. Load it in Python and call model.export("model.onnx", format="onnx").';

const FROM_BOOSTER = 'a saved XGBoost or LightGBM model. Load it in Python and convert it with onnxmltools.';

const FROM_WEIGHTS = `a file of weights without the code. Load them into the model in Python, and call ${HOW_TO_EXPORT}.`;

/** Files are matched as Latin-1 text, by their start and, for a zip, by the names at their end. */
const KINDS: [head: RegExp, tail: RegExp | undefined, kind: FileKind][] = [
  [/^PK/, /\/archive_format|serialized_exported_program\.json/, { storedAs: EXPORTED_FILE }],
  [/^PK/, /\/constants\.pkl/, { storedAs: TORCHSCRIPT_FILE }],
  [/^PK/, /model\.weights\.h5/, { refusal: FROM_KERAS }],
  // eslint-disable-next-line no-control-regex -- The field ir_version, and the tag of one that may follow it.
  [/^\x08[\x01-\x3f][\x12\x1a\x22\x28\x32\x3a\x42]/, undefined, { storedAs: ONNX_FILE }],
  // eslint-disable-next-line no-control-regex -- A pickle's protocol.
  [/^\x80[\x02-\x05]/, undefined, { refusal: FROM_PICKLE }],
  [/^\x89HDF/, undefined, { refusal: FROM_KERAS }],
  [/^tree\r?\nversion=|^\{.{0,12}learner/s, undefined, { refusal: FROM_BOOSTER }],
  [/^.{4}\0{4}\{"/s, undefined, { refusal: FROM_WEIGHTS }],
  [/^version .*git-lfs/, undefined, { refusal: 'a Git LFS pointer. Fetch the real file with git lfs pull.' }],
];

export function kindOf({ head, tail }: Omit<FileSample, 'name'>): FileKind | undefined {
  const start = head.toString('latin1', 0, 256);
  const end = tail.toString('latin1');
  const known = KINDS.find(([first, last]) => first.test(start) && (last?.test(end) ?? true));
  if (known) return known[2];
  // Only a whole zip shows that the code is missing.
  return /^PK.{28}[^/]*\/data\.pkl/s.test(start) && end.includes('PK\x05\x06')
    ? { refusal: FROM_CHECKPOINT }
    : undefined;
}

export const kindOfBytes = (bytes: Buffer): FileKind | undefined =>
  kindOf({ head: bytes, tail: bytes.subarray(-SAMPLE_BYTES) });
