import { AinodeError } from '../../../base/errors.js';
import type { Limits } from '../../../base/limits.js';
import { HOW_TO_EXPORT, kindOfBytes } from '../../network/kinds.js';
import { damaged, excerpt } from '../errors.js';
import { Zip } from './zip.js';

function wrongKind(bytes: Buffer): AinodeError {
  const kind = kindOfBytes(bytes);
  const what =
    kind && 'refusal' in kind
      ? kind.refusal
      : `${bytes.length === 0 ? 'empty' : 'of an unknown format'}. Export the model with ${HOW_TO_EXPORT}.`;
  return new AinodeError('invalid_model', `The model file is ${what}`);
}

const exportAgain = (what: string): AinodeError =>
  new AinodeError(
    'unsupported',
    `The model file ${what}. Export the model again, with PyTorch 2.9 or later: ${HOW_TO_EXPORT}.`,
  );

/** The entries of a TorchScript or torch.export file, by their names below its top folder. */
export class Archive {
  readonly byteLength: number;
  readonly isExported: boolean;
  private readonly zip: Zip;
  private readonly top: string;

  constructor(bytes: Buffer, limits: Limits) {
    if (bytes.toString('latin1', 0, 2) !== 'PK') throw wrongKind(bytes);
    this.byteLength = bytes.length;
    this.zip = new Zip(bytes, limits);
    const names = this.zip.names();
    const find = (pattern: RegExp): string | undefined => names.find((name) => pattern.test(name));
    const graph = find(/^[^/]*\/models\/[^/]+\.json$/);
    if (!graph && find(/(^|\/)data\/aotinductor\//))
      throw exportAgain('holds code that AOTInductor compiled, which the node never runs');
    const pickledWeights = find(/^[^/]*\/data\/weights\/[^/]+\.pt$/) && !find(/_weights_config\.json$/);
    if (pickledWeights || find(/(^|\/)serialized_exported_program\.json$/))
      throw exportAgain('is a torch.export archive in the older layout of PyTorch 2.8 or before');
    const marker = graph ?? find(/^[^/]*\/(constants\.pkl|archive_format)$/);
    if (marker === undefined) throw wrongKind(bytes);
    this.isExported = !marker.endsWith('.pkl');
    this.top = marker.slice(0, marker.indexOf('/') + 1);
    if (this.find('byteorder')?.toString() === 'big') {
      throw new AinodeError('unsupported', 'The model file is big-endian. Save it on an x86 or ARM machine.');
    }
  }

  names(): string[] {
    return this.zip
      .names()
      .flatMap((name) => (name.startsWith(this.top) ? [name.slice(this.top.length)] : []));
  }

  find(name: string): Buffer | undefined {
    return this.zip.read(this.top + name);
  }

  read(name: string): Buffer {
    const content = this.find(name);
    if (!content) throw damaged(`${excerpt(name)} is missing`);
    return content;
  }
}
