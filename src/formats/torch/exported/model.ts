import type { Limits } from '../../../base/limits.js';
import type { Ports } from '../../../model/transform.js';
import { check, damaged, excerpt } from '../errors.js';
import type { Evaluation, Variables } from '../evaluate/branches.js';
import type { EvaluationOptions, SavedModel } from '../evaluate/saved-model.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { Opaque, type Value } from '../evaluate/values.js';
import type { Archive } from '../file/archive.js';
import { Storage } from '../file/storage.js';
import { computedType, type Dtype } from '../tensor/dtype.js';
import { tape } from '../tensor/tape.js';
import { valueOf } from './arguments.js';
import { Evaluator } from './evaluator.js';
import { guardHolds } from './guards.js';
import { inputPorts, isComputed, outputPorts, sizeOf, typeIn, userInputs, userOutputs } from './ports.js';
import { type ExportedProgram, type Payload, readExported, STRIDED, typeNumbered } from './schema.js';

/** A file of `torch.export.save`. */
export class ExportedModel implements SavedModel {
  private readonly program: ExportedProgram;
  private readonly payloads: Map<string, Payload>;

  constructor(
    readonly archive: Archive,
    limits: Limits,
  ) {
    ({ program: this.program, payloads: this.payloads } = readExported(archive, limits));
  }

  ports(): Ports {
    return { inputs: inputPorts(this.program), outputs: outputPorts(this.program) };
  }

  typeOf(input: string): Dtype {
    return computedType(typeNumbered(typeIn(this.program.graph_module.graph, input).dtype));
  }

  *call(inputs: ReadonlyMap<string, TensorRef>, options: EvaluationOptions): Evaluation<Value[]> {
    const { graph, signature } = this.program.graph_module;
    this.checkSizes(inputs);
    const variables: Variables = new Map(inputs);
    for (const { parameter, buffer, tensor_constant: constant, token } of signature.input_specs) {
      if (token) variables.set(token.arg.name, null);
      const key = parameter?.parameter_name ?? buffer?.buffer_name ?? constant?.tensor_constant_name;
      const name = (parameter ?? buffer ?? constant)?.arg.name;
      if (key !== undefined && name !== undefined) variables.set(name, this.saved(key));
    }
    yield* new Evaluator(options).run(graph, variables);
    return userOutputs(this.program)
      .filter(isComputed)
      .map((output) => valueOf(output, variables));
  }

  private saved(key: string): Value {
    const payload = this.payloads.get(key);
    if (!payload) throw damaged(`the tensor ${excerpt(key)} is missing`);
    const { folder, path_name, use_pickle, tensor_meta: meta } = payload;
    if (use_pickle || meta?.layout !== STRIDED)
      return new Opaque(`with the quantized, sparse or pickled weights ${excerpt(key)}`);
    const storage = new Storage(typeNumbered(meta.dtype), this.archive.read(`${folder}/${path_name}`));
    return TensorRef.of(storage.tensor(meta.storage_offset, meta.sizes, meta.strides), meta.strides);
  }

  /** Python's branches on sizes are gone from the graph, so it holds only for sizes that take the same ones. */
  private checkSizes(inputs: ReadonlyMap<string, TensorRef>): void {
    const { program } = this;
    const names = userInputs(program);
    const symbols = new Map<string, number>();
    let asExample = true;
    for (const name of names) {
      const shape = inputs.get(name)?.value.shape;
      const sizes = typeIn(program.graph_module.graph, name).sizes.map((size) => sizeOf(size, program));
      check(shape?.length === sizes.length, `the input ${excerpt(name)} needs ${sizes.length} axes`);
      sizes.forEach((size, axis) => {
        const length = shape[axis];
        const {
          name: symbol,
          min = 1,
          max = Infinity,
          example,
        } = typeof size === 'number' ? { name: '', min: size, max: size, example: size } : size;
        const fits = length >= min && length <= max && length === (symbols.get(symbol) ?? length);
        check(fits, `axis ${axis} of ${excerpt(name)} was not exported for a length of ${length}`);
        if (symbol) symbols.set(symbol, length);
        asExample &&= length === example;
      });
    }
    const lengthAt = (path: string, axis: number): number | undefined => {
      const name = path.match(/\w+/g)?.join('_') ?? '';
      const place = /^(flat_)?args_(\d+)$/.exec(name)?.[2];
      return (inputs.get(name) ?? inputs.get(names[Number(place)]))?.value.shape[axis];
    };
    for (const guard of asExample ? [] : program.guards_code) {
      tape().spend(guard.length);
      check(guardHolds(guard, lengthAt), `it was exported only for sizes where ${excerpt(guard, 200)}`);
    }
  }
}
