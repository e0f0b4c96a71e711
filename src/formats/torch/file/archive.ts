import { AinodeError } from '../../../base/errors.js';
import type { Limits } from '../../../base/limits.js';
import { damaged, excerpt } from '../errors.js';
import { Zip } from './zip.js';

const PICKLE_PROTOCOL_OPCODE = 0x80;

const HOW_TO_SAVE =
  'Build the model in Python, call model.eval(), and save it with torch.jit.script(model).save("model.pt") ' +
  'or torch.jit.trace(model, example).save("model.pt").';

const wrongKind = (kind: string, remedy = HOW_TO_SAVE): AinodeError =>
  new AinodeError('invalid_model', `model.pt is ${kind}, not a TorchScript file. ${remedy}`);

const CHECKPOINT = 'a torch.save checkpoint, which holds weights without the code';

function refuseUnzipped(bytes: Buffer): never {
  if (bytes.length === 0) throw wrongKind('empty');
  if (bytes[0] === PICKLE_PROTOCOL_OPCODE) throw wrongKind(`a plain pickle or ${CHECKPOINT}`);
  if (bytes.toString('latin1', 0, 64).includes('git-lfs')) {
    throw wrongKind('a Git LFS pointer', 'Fetch the real file with git lfs pull.');
  }
  throw wrongKind('of an unknown format');
}

/** The entries of a TorchScript file, by their names below its top folder. */
export class Archive {
  readonly byteLength: number;
  private readonly zip: Zip;
  private readonly top: string;

  constructor(bytes: Buffer, limits: Limits) {
    if (bytes.toString('latin1', 0, 2) !== 'PK') refuseUnzipped(bytes);
    this.byteLength = bytes.length;
    this.zip = new Zip(bytes, limits);
    const names = this.zip.names();
    const find = (pattern: RegExp): string | undefined => names.find((name) => pattern.test(name));
    const constants = find(/^[^/]*\/constants\.pkl$/);
    if (constants === undefined) {
      if (find(/(^|\/)(serialized_exported_program\.json|archive_format)$/)) {
        throw wrongKind('a torch.export program');
      }
      throw wrongKind(find(/^[^/]*\/data\.pkl$/) ? CHECKPOINT : 'some other zip archive');
    }
    this.top = constants.slice(0, constants.indexOf('/') + 1);
    if (this.find('byteorder')?.toString() === 'big') {
      throw new AinodeError('unsupported', 'model.pt is big-endian. Save it on an x86 or ARM machine.');
    }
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
