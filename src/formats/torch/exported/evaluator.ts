import { check, damaged, overLimit, Unsupported } from '../errors.js';
import { type Evaluation, failureOf, join, settle, Side, type Variables } from '../evaluate/branches.js';
import { unrolled } from '../evaluate/loops.js';
import { type EvaluationOptions, supported } from '../evaluate/saved-model.js';
import { Selection } from '../evaluate/selection.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { isNumeric, isSequence, toScalar, Tuple, UNKNOWN, type Value } from '../evaluate/values.js';
import { callOperator } from '../ops/dispatch.js';
import { not } from '../tensor/arithmetic.js';
import { computedType } from '../tensor/dtype.js';
import type { Expr } from '../tensor/expr.js';
import { isTrue, knownData } from '../tensor/known.js';
import { reshape } from '../tensor/layout.js';
import { cast } from '../tensor/promotion.js';
import { show } from '../tensor/shape.js';
import { tape } from '../tensor/tape.js';
import { fieldsOf, namesIn, valueOf } from './arguments.js';
import {
  checked,
  type Graph,
  type GraphNode,
  graphSchema,
  type TensorType,
  typeNumbered,
  type Union,
} from './schema.js';

const KEYWORD = 2;
const RESULT = 'result';

/** Python's operators on sizes, where the table has another name for them. */
const RENAMED = new Map(
  Object.entries({
    truediv: 'div',
    mod: 'remainder',
    and_: '__and__',
    or_: '__or__',
    lshift: '__lshift__',
    rshift: '__rshift__',
    pos: 'item',
    getitem: '__getitem__',
    pow: 'sym_pow',
    trunc: 'int',
    sym_int: 'int',
    sym_float: 'float',
    sym_not: '__not__',
    sym_max: 'max',
    sym_min: 'min',
    sym_sqrt: 'sqrt',
    _sym_sqrt: 'sqrt',
  }),
);

function operatorOf(target: string): string {
  const tensorOperator = /^torch\.ops\.(?:aten|prims)\.(\w+)\.\w+$/.exec(target)?.[1];
  const onSizes = /^(?:_operator|math|torch)\.(\w+)$/.exec(target)?.[1];
  return (
    tensorOperator ?? (onSizes ? (RENAMED.get(onSizes) ?? onSizes) : target.replace(/^torch\.ops\./, ''))
  );
}

const flattened = (value: Value): readonly Value[] => (isSequence(value) ? value.items : [value]);

/** The file says what each result is like, which catches an operator that is understood otherwise here. */
function checkResult(value: Value, { dtype, sizes }: TensorType): void {
  if (!(value instanceof TensorRef) || Selection.behind(value)) return;
  const { shape, dtype: found } = value.value;
  const fits =
    shape.length === sizes.length &&
    sizes.every(({ as_int }, axis) => (as_int ?? shape[axis]) === shape[axis]);
  const expected = `${typeNumbered(dtype)} [${sizes.map(({ as_int }) => as_int ?? 'n').join(', ')}]`;
  const problem = `${found} ${show(shape)} where the export has ${expected}`;
  // An open size can be one that the traced code did not allow for, as when squeeze() meets a batch of one.
  if (sizes.some(({ as_expr }) => as_expr)) check(fits, problem);
  if (!fits || found !== computedType(typeNumbered(dtype))) throw new Unsupported(problem);
}

/** Runs exported graphs through the operator table, with graph nodes in place of tensors' values. */
export class Evaluator {
  private depth = 0;
  private readonly subgraphs = new Map<unknown, Graph>();

  constructor(private readonly options: EvaluationOptions) {}

  /** Gives `variables` a value for each name of the graph. */
  *run(graph: Graph, variables: Variables): Evaluation<void> {
    if (this.depth >= tape().limits.nesting)
      throw overLimit("The model's graphs are nested too deeply", 'ain_max_nesting');
    this.depth++;
    try {
      for (const node of graph.nodes) {
        tape().site = node;
        tape().spend(1 + node.inputs.length + node.outputs.length);
        const name = operatorOf(node.target);
        const result = yield* this.apply(name, node, variables);
        yield* supported(name, this.options, () => this.assign(node, result, graph, variables));
      }
    } finally {
      this.depth--;
    }
  }

  private assign({ outputs }: GraphNode, result: Value, graph: Graph, variables: Variables): null {
    const whole = outputs.length === 1 && !Array.isArray(Object.values(outputs[0])[0]);
    const values =
      whole && !(result instanceof Tuple && result.items.length === 1)
        ? [result]
        : flattened(result).flatMap(flattened);
    const names = outputs.flatMap(namesIn);
    for (const name of names) if (name !== undefined) variables.set(name, UNKNOWN);
    if (result === UNKNOWN) return null;
    names.forEach((name, index) => {
      if (name === undefined) return;
      if (index >= values.length) throw new Unsupported(`with ${names.length} results`);
      if (Object.hasOwn(graph.tensor_values, name)) checkResult(values[index], graph.tensor_values[name]);
      variables.set(name, values[index]);
    });
    return null;
  }

  private *apply(name: string, node: GraphNode, variables: Variables): Evaluation<Value> {
    const { inputs } = node;
    const raw = inputs.map(({ arg }) => arg);
    const read = (from: number, to?: number): Value[] =>
      raw.slice(from, to).flatMap((arg) => flattened(valueOf(arg, variables)));
    switch (name) {
      case 'higher_order.cond':
        return yield* this.cond(read(0, 1)[0], raw[1], raw[2], read(3));
      case 'higher_order.while_loop':
        return yield* this.loop(raw[0], raw[1], read(2, 3), read(3));
      case 'higher_order.wrap_with_set_grad_enabled':
        return yield* this.call(raw[1], read(2));
      case 'higher_order.with_effects': {
        // The first argument and result are a token, which only keeps checks and prints in their order.
        const inner = operatorOf(String(raw[1]?.as_operator));
        if (inner.startsWith('higher_order.')) break;
        const result = yield* this.apply(inner, { ...node, inputs: inputs.slice(2) }, variables);
        return result === UNKNOWN ? result : new Tuple([null, result]);
      }
      case 'higher_order.wrap_with_autocast':
        return yield* this.call(raw[4], read(5));
    }
    return yield* supported(name, this.options, () => {
      const args = inputs.filter(({ kind }) => kind !== KEYWORD).map(({ arg }) => valueOf(arg, variables));
      const named = inputs.filter(({ kind }) => kind === KEYWORD);
      return callOperator(name, args, new Map(named.map(({ name, arg }) => [name, valueOf(arg, variables)])));
    });
  }

  private *call(argument: Union | undefined, operands: readonly Value[]): Evaluation<Tuple> {
    const json = fieldsOf(argument?.as_graph).graph;
    const graph = this.subgraphs.get(json) ?? checked(graphSchema, json);
    this.subgraphs.set(json, graph);
    if (graph.inputs.length !== operands.length)
      throw damaged(`a graph gets ${operands.length} operands for ${graph.inputs.length}`);
    tape().spend(1 + operands.length + graph.outputs.length);
    const variables: Variables = new Map(
      graph.inputs.map((input, index) => [namesIn(input)[0] ?? '', operands[index]]),
    );
    yield* this.run(graph, variables);
    return new Tuple(graph.outputs.map((output) => valueOf(output, variables)));
  }

  /** True or false if that is known, and undefined if it comes from an unsupported operator. */
  private *condition(value: Value = null): Evaluation<boolean | Expr | undefined> {
    if (value === UNKNOWN) return undefined;
    if (!isNumeric(value) && !(value instanceof TensorRef)) throw damaged('a condition is no truth value');
    const condition = yield* settle(() =>
      reshape(cast(isNumeric(value) ? toScalar(value) : value.value, 'bool'), []),
    );
    const open = condition.variable && (this.options.everyBranch || !knownData(condition));
    return open ? condition : yield* settle(() => isTrue(condition));
  }

  private *cond(predicate: Value, whenTrue: Union, whenFalse: Union, operands: Value[]): Evaluation<Value> {
    const test = yield* this.condition(predicate);
    if (typeof test === 'boolean') return yield* this.call(test ? whenTrue : whenFalse, operands);
    const joined: Variables = new Map();
    const taken = new Side(test, joined);
    const first = taken.close(yield* failureOf(this.branch(taken.variables, whenTrue, operands)));
    const other = new Side(test && not(test), joined);
    const second = other.close(yield* failureOf(this.branch(other.variables, whenFalse, operands)));
    yield* join(taken, first, second, [RESULT]);
    return joined.get(RESULT) ?? UNKNOWN;
  }

  private *branch(variables: Variables, graph: Union, operands: readonly Value[]): Evaluation<void> {
    variables.set(RESULT, yield* this.call(graph, operands));
  }

  private *loop(test: Union, body: Union, carried: Value[], others: Value[]): Evaluation<Value> {
    const start: Variables = new Map([[RESULT, new Tuple(carried)]]);
    const operands = (variables: Variables): Value[] => [
      ...flattened(variables.get(RESULT) ?? null),
      ...others,
    ];
    yield* unrolled(start, [RESULT], this.options.loopRounds, {
      test: (variables) => this.goesOn(test, operands(variables)),
      body: (variables) => this.branch(variables, body, operands(variables)),
    });
    return start.get(RESULT) ?? UNKNOWN;
  }

  private *goesOn(test: Union, operands: Value[]): Evaluation<boolean | Expr | undefined> {
    return yield* this.condition((yield* this.call(test, operands)).items[0]);
  }
}
