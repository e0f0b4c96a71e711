import { AinodeError, messageOf } from '../../base/errors.js';
import type { OnnxFacts } from '../../onnx/inspect.js';

/** What ONNX Runtime says, without its places in C++ source and without the path of the stored file. */
export const reasonOf = (error: unknown, file = '\0'): string =>
  messageOf(error)
    .replaceAll(`Load model from ${file} failed:`, '')
    .replaceAll(file, 'the file')
    .replace(/\S+\.(cc|h):\d+ (?:[^(]*onnxruntime::[^(]*\((?:[^()]|\([^()]*\))*\)(?: const)?|\w+)/g, '')
    .replace(/\s+/g, ' ')
    .trim();

export function unloadable(error: unknown, file: string, { irVersion, opsets }: OnnxFacts): AinodeError {
  const reason = reasonOf(error, file);
  if (!/Unsupported model IR version|official support for domain/i.test(reason))
    return new AinodeError(
      'invalid_model',
      `ONNX Runtime cannot load the model. Export it again. The reason: ${reason}`,
    );
  const used = [...opsets].map(([domain, version]) => `${domain} opset ${version}`.trim()).join(', ');
  return new AinodeError(
    'invalid_model',
    `The model has ${used} and IR version ${irVersion}, which is too new for this node's ONNX Runtime. Export it for ` +
      'opset 20: torch.onnx.export(..., opset_version=20), to_onnx(..., target_opset={"": 20, "ai.onnx.ml": 3}), or ' +
      'make_model(..., opset_imports=[make_opsetid("", 20)], ir_version=10).',
  );
}
