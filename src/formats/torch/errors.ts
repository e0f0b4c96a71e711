import { AinodeError } from '../../base/errors.js';

export const damaged = (what: string): AinodeError =>
  new AinodeError('invalid_model', `The model file is damaged: ${what}. Export or copy it again.`);

export const overLimit = (what: string, setting: string): AinodeError =>
  new AinodeError('limit_exceeded', `${what}. Raise ${setting} if the model is sound.`);

/** PyTorch itself would raise an error here. */
export class ModelFailure extends Error {}

/** PyTorch could do this, and the converter cannot. The message is the detail, such as an argument. */
export class Unsupported extends Error {}

export function check(condition: unknown, problem: string | (() => string)): asserts condition {
  if (!condition) throw new ModelFailure(typeof problem === 'string' ? problem : problem());
}

export function unsupportedOperators(names: Iterable<string>): AinodeError {
  return new AinodeError(
    'unsupported',
    `The model uses what the converter does not support: ${[...names].sort().join(', ')}. ` +
      'Export it with torch.onnx.export, and put model.onnx in its folder in place of this file.',
  );
}

/** Text from the file, made safe for a one-line message. */
export const excerpt = (text: string, length = 80): string => text.slice(0, length).replace(/\p{C}/gu, ' ');
