import { type InferenceSession, Tensor as OnnxTensor } from 'onnxruntime-node';
import { AinodeError, messageOf } from '../../../base/errors.js';
import type { SessionSettings } from '../../../model/format.js';
import { ONE_CPU_THREAD, openSession } from '../../../onnx/session.js';
import { excerpt } from '../errors.js';
import { CHOICE_MATTERS } from '../tensor/choices.js';
import type { Data } from '../tensor/dtype.js';
import { INPUT_NAME } from '../tensor/emit.js';
import type { Precision } from '../tensor/tape.js';

export const OUTPUT_NAME = 'output';
/** An output with a truth value for each of `failures`. */
export const FAILED_NAME = 'failed';

/** What a session takes besides its weights, and for each byte of them, of which it also keeps a packed copy. */
const SESSION_BYTES = 256 * 1024;
const COPIES_OF_WEIGHTS = 2;

/** One graph of a model: for its result, or for a value that decides which graph comes next. */
export interface Step {
  model: Uint8Array;
  final: boolean;
  precision: Precision;
  /** What the model may raise on some data. */
  failures: string[];
}

export interface Values {
  dims: readonly number[];
  data: Data;
}

export const failsOnInput = (message: string): AinodeError =>
  message === CHOICE_MATTERS
    ? new AinodeError('unsupported', message)
    : new AinodeError('invalid_input', `The model fails on this input, as it would in PyTorch: ${message}.`);

export class OpenStep {
  private constructor(
    private readonly session: InferenceSession,
    private readonly failures: readonly string[],
    readonly final: boolean,
    readonly memoryBytes: number,
  ) {}

  static async open(
    { model, failures, final }: Step,
    settings: SessionSettings,
    overrides?: InferenceSession.SessionOptions,
  ): Promise<OpenStep> {
    try {
      const session = await openSession(model, settings, overrides);
      return new OpenStep(session, failures, final, SESSION_BYTES + COPIES_OF_WEIGHTS * model.length);
    } catch (cause) {
      throw new AinodeError(
        'unsupported',
        `ONNX Runtime refuses the converted model: ${excerpt(messageOf(cause), 300)}. ` +
          'Export it with torch.onnx.export and use model.onnx.',
        { cause },
      );
    }
  }

  async run(input?: OnnxTensor): Promise<Values> {
    const outputs = await this.session.run(input ? { [INPUT_NAME]: input } : {}).catch((cause: unknown) => {
      throw new AinodeError('invalid_model', `The model fails to run: ${excerpt(messageOf(cause), 300)}`, {
        cause,
      });
    });
    const failure = this.failures.length > 0 ? (outputs[FAILED_NAME].data as Uint8Array).indexOf(1) : -1;
    if (failure >= 0) throw failsOnInput(this.failures[failure]);
    const { dims, data } = outputs[OUTPUT_NAME];
    return { dims, data: data as Data };
  }

  release(): Promise<void> {
    return this.session.release();
  }
}

/** Opens a step for one run, which is not worth optimising for. */
export async function withStep<T>(step: Step, use: (open: OpenStep) => Promise<T>): Promise<T> {
  const open = await OpenStep.open(step, ONE_CPU_THREAD, { graphOptimizationLevel: 'disabled' });
  try {
    return await use(open);
  } finally {
    await open.release();
  }
}

export function inputTensor(
  precision: Precision,
  [rows, columns]: readonly number[],
  valuesOf: (column: number) => ArrayLike<number>,
): OnnxTensor {
  const data = precision === 'float32' ? new Float32Array(rows * columns) : new Float64Array(rows * columns);
  for (let column = 0; column < columns; column++) {
    const values = valuesOf(column);
    for (let row = 0; row < rows; row++) data[row * columns + column] = values[row];
  }
  return new OnnxTensor(precision, data, [1, rows, columns]);
}
