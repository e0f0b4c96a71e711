import { z } from 'zod/v3';
import { AinodeError } from '../../../base/errors.js';
import type { InputPort, OpenSize, Port } from '../../../model/transform.js';
import { damaged, excerpt } from '../errors.js';
import { deeper } from '../evaluate/values.js';
import { tape } from '../tensor/tape.js';
import { namesIn } from './arguments.js';
import type { ExportedProgram, Graph, Size, TensorType, Union } from './schema.js';

const RECURRENT = /^torch\.ops\.aten\.(lstm|gru|rnn_tanh|rnn_relu)(_cell)?\./;
/** These hand on the values of their first input, or a part of them. */
const MOVES =
  /^torch\.ops\.aten\.(contiguous|clone|detach|alias|to|select|slice|unbind|squeeze|unsqueeze|view|reshape|transpose|permute|expand)\./;
const ONLY_LOOKS = /^torch\.ops\.aten\.(sym_size|_assert_tensor_metadata)\./;
const CONVOLVES = /^torch\.ops\.aten\.(conv1d|convolution)\./;

export function typeIn({ tensor_values }: Graph, name: string): TensorType {
  if (!Object.hasOwn(tensor_values, name)) throw damaged(`its graph has no type for ${excerpt(name)}`);
  return tensor_values[name];
}

/** The names of the tensors that a caller gives. */
export function userInputs({ graph_module }: ExportedProgram): string[] {
  return graph_module.signature.input_specs.flatMap(({ user_input }) => {
    const name = user_input && namesIn(user_input.arg)[0];
    if (name === undefined || user_input?.arg.as_tensor) return name ?? [];
    throw new AinodeError(
      'invalid_model',
      `The model's input ${excerpt(name)} is a number that was left open. Export it without dynamic_shapes for that input.`,
    );
  });
}

/** A dict or tuple may also hold None and literals, which are no result. */
export const isComputed = (output: Union): boolean => namesIn(output)[0] !== undefined;

export const userOutputs = ({ graph_module }: ExportedProgram): Union[] =>
  graph_module.signature.output_specs.flatMap(({ user_output }) => (user_output ? [user_output.arg] : []));

/** A size that follows from another, such as twice a symbol, is taken to be that of the example. */
export function sizeOf({ as_int, as_expr }: Size, program: ExportedProgram): number | OpenSize {
  const name = /^Symbol\('(\w+)'/.exec(as_expr?.expr_str ?? '')?.[1];
  const example = as_int ?? as_expr?.hint?.as_int;
  if (name === undefined) return example ?? { name: '' };
  const { min_val, max_val } = Object.hasOwn(program.range_constraints, name)
    ? program.range_constraints[name]
    : {};
  // PyTorch notes a least size of 2 for every open axis, and takes 1 all the same.
  return { name, example, min: min_val && min_val > 2 ? min_val : undefined, max: max_val ?? undefined };
}

function usageOf(input: string, { nodes }: Graph): Partial<InputPort> {
  const values = new Set<string | undefined>([input]);
  const found = { starts: false, computes: false, isConvolved: false };
  tape().spend(nodes.length);
  for (const { target, inputs, outputs } of nodes) {
    inputs.forEach(({ name, arg }, place) => {
      const names = namesIn(arg).filter((used) => used !== undefined);
      if (!names.some((used) => values.has(used)) || ONLY_LOOKS.test(target)) return;
      if (CONVOLVES.test(target) && names[0] === input) found.isConvolved = true;
      if (RECURRENT.test(target) && name === 'hx') found.starts = true;
      else if (MOVES.test(target) && place === 0)
        outputs.flatMap(namesIn).forEach((output) => values.add(output));
      else found.computes = true;
    });
  }
  return { isState: found.starts && !found.computes, isConvolved: found.isConvolved };
}

export const inputPorts = (program: ExportedProgram): InputPort[] =>
  userInputs(program).map((name) => ({
    name,
    dims: typeIn(program.graph_module.graph, name).sizes.map((size) => sizeOf(size, program)),
    ...usageOf(name, program.graph_module.graph),
  }));

const branch = z.object({
  type: z.string().nullable(),
  context: z.unknown(),
  children_spec: z.array(z.unknown()),
});

function parsed(text: unknown): unknown[] {
  try {
    const json: unknown = JSON.parse(String(text));
    return Array.isArray(json) ? json : [];
  } catch {
    return [];
  }
}

/** For each leaf of the returned value, the key of the nearest dict that holds it. */
function keysOf(spec: unknown, key?: string, depth = 0): (string | undefined)[] {
  const tree = branch.safeParse(spec).data;
  if (!tree?.type) return [key];
  const keys = Array.isArray(tree.context) ? tree.context : parsed(tree.context);
  return tree.children_spec.flatMap((child, index) =>
    keysOf(child, typeof keys[index] === 'string' ? keys[index] : key, deeper(depth)),
  );
}

export function outputPorts(program: ExportedProgram): Port[] {
  const { graph, module_call_graph } = program.graph_module;
  const keys = keysOf(parsed(module_call_graph[0]?.signature?.out_spec)[1]);
  return userOutputs(program).flatMap((output, index): Port[] => {
    const [name] = namesIn(output);
    if (name === undefined) return [];
    const sizes = output.as_tensor ? typeIn(graph, name).sizes : [];
    return [
      {
        name: excerpt(keys[index] ?? name),
        isExact: true,
        dims: sizes.map(({ as_int }) => as_int ?? { name: '' }),
      },
    ];
  });
}
