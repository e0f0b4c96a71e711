import { AinodeError } from '../../../base/errors.js';
import { damaged, excerpt, unsupportedOperators } from '../errors.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { Complex, CPU, Dict, EnumMember, Instance, type Value } from '../evaluate/values.js';
import { tape } from '../tensor/tape.js';
import type { Archive } from './archive.js';
import { Global, Handle, type Item, itemsOf, type PickleBuilder, unpickle, valueOf } from './pickle.js';
import { Storage, STORAGE_TYPES } from './storage.js';

type Reducer = (args: readonly Item[]) => Item;

function integer(item: Item | undefined): number {
  if (typeof item !== 'bigint' || item < 0n) throw damaged('a tensor has a size that is no natural number');
  return Number(item);
}

function rebuildTensor([storage, offset, sizes, strides, requiresGrad]: readonly Item[]): Item {
  if (!(storage instanceof Handle && storage.content instanceof Storage)) {
    throw damaged('a tensor has no storage');
  }
  const [shape, steps] = [sizes, strides].map((item) => itemsOf(item).map(integer));
  const value = storage.content.tensor(integer(offset), shape, steps);
  const tensor = TensorRef.of(value, steps);
  tensor.requiresGrad = requiresGrad === true;
  return tensor;
}

function complex([real, imaginary]: readonly Item[]): Item {
  if (typeof real !== 'number' || typeof imaginary !== 'number') throw damaged('a complex number is broken');
  return new Complex(real, imaginary);
}

const first: Reducer = ([item]) => item ?? null;

/** The allow-list of globals, besides storage types and the file's own classes. */
const REDUCERS = new Map<string, Reducer>([
  ['torch._utils._rebuild_tensor_v2', rebuildTensor],
  ['collections.OrderedDict', () => new Dict(new Map())],
  ['torch.device', () => CPU],
  ['builtins.complex', complex],
  ...['build_intlist', 'build_doublelist', 'build_boollist', 'build_tensorlist', 'restore_type_tag'].map(
    (name): [string, Reducer] => [`torch.jit._pickle.${name}`, first],
  ),
]);

const isOwnClass = (name: string): boolean => name.startsWith('__torch__.');

/** Reads `data.pkl` or `constants.pkl`. An object's saved state is put in `states`, innermost first. */
export function readObjects(
  archive: Archive,
  name: 'data' | 'constants',
  states: Map<Instance, Value>,
): Value {
  const storages = new Map<string, Storage>();
  const builder: PickleBuilder = {
    step: () => tape().spend(1),
    global(global) {
      if (/^torch\.Q\w+Storage$|_rebuild_qtensor$|^__torch__\.torch\.classes\./.test(global)) {
        throw unsupportedOperators([`quantized or packed weights (${excerpt(global)})`]);
      }
      if (REDUCERS.has(global) || isOwnClass(global) || STORAGE_TYPES.has(global)) return new Global(global);
      throw new AinodeError(
        'unsupported',
        `The model file refers to ${excerpt(global)}, which is not on the list of what a model file may hold. ` +
          'Give the model dense tensors, and export it with torch.export or torch.onnx.export.',
      );
    },
    persistent(id) {
      const [, type, key] = itemsOf(id);
      const stored = type instanceof Global && STORAGE_TYPES.get(type.name);
      if (!stored || typeof key !== 'string') {
        throw damaged('a storage has no type or key');
      }
      const storage = storages.get(key) ?? new Storage(stored, archive.read(`${name}/${key}`));
      storages.set(key, storage);
      return new Handle(storage);
    },
    reduce(callee, args) {
      if (isOwnClass(callee)) return new EnumMember(callee, valueOf(args));
      const reducer = REDUCERS.get(callee);
      if (!reducer) throw damaged(`a pickle calls ${callee}`);
      return reducer(itemsOf(args));
    },
    create(className) {
      if (!isOwnClass(className)) throw damaged(`a pickle makes an object of ${className}`);
      return new Instance(className);
    },
    build(target, state) {
      if (!(target instanceof Instance)) throw damaged('a pickle sets the state of what is no object');
      states.set(target, valueOf(state));
    },
  };
  return unpickle(archive.read(`${name}.pkl`), builder);
}
