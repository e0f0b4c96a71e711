import type { InferenceSession, Tensor as OnnxTensor } from 'onnxruntime-node';
import { AinodeError, messageOf } from '../../../base/errors.js';
import type { SessionSettings } from '../../../model/format.js';
import { type Feed, takesWindow } from '../../../model/layout.js';
import { ONE_CPU_THREAD, openSession } from '../../../onnx/session.js';
import type { Column } from '../../../series/frame.js';
import { windowTensor } from '../../network/feeds.js';
import { excerpt } from '../errors.js';
import { CHOICE_MATTERS } from '../tensor/choices.js';
import type { Data, RealType } from '../tensor/dtype.js';
import type { Precision } from '../tensor/tape.js';

export const inputName = (index: number): string => (index === 0 ? 'input' : `input_${index + 1}`);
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
  /** For each feed that takes columns of the window. */
  inputTypes: RealType[];
  splitsRows: boolean;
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

/** What is known of a step without its graph. */
export type StepFacts = Omit<Step, 'model'>;

export class OpenStep {
  private constructor(
    private readonly session: InferenceSession,
    readonly facts: StepFacts,
    readonly memoryBytes: number,
  ) {}

  static async open(
    { model, ...facts }: Step,
    settings: SessionSettings,
    overrides?: InferenceSession.SessionOptions,
  ): Promise<OpenStep> {
    try {
      const session = await openSession(model, settings, overrides);
      return new OpenStep(session, facts, SESSION_BYTES + COPIES_OF_WEIGHTS * model.length);
    } catch (cause) {
      throw new AinodeError(
        'unsupported',
        `ONNX Runtime refuses the converted model: ${excerpt(messageOf(cause), 300)}. ` +
          'Export it with torch.onnx.export and use model.onnx.',
        { cause },
      );
    }
  }

  async run(feeds: readonly Feed[] = [], window: readonly Column[] = []): Promise<Values> {
    const { inputTypes, failures } = this.facts;
    const inputs: Record<string, OnnxTensor> = {};
    feeds
      .filter(takesWindow)
      .forEach((feed, index) => (inputs[inputName(index)] = windowTensor(inputTypes[index], feed, window)));
    const outputs = await this.session.run(inputs).catch((cause: unknown) => {
      throw new AinodeError('invalid_model', `The model fails to run: ${excerpt(messageOf(cause), 300)}`, {
        cause,
      });
    });
    const failure = failures.length > 0 ? (outputs[FAILED_NAME].data as Uint8Array).indexOf(1) : -1;
    if (failure >= 0) throw failsOnInput(failures[failure]);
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
