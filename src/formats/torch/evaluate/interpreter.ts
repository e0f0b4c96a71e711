import type { Program } from '../code/program.js';
import type { Expression, FunctionDefinition } from '../code/syntax.js';
import { check, damaged, excerpt, overLimit } from '../errors.js';
import { callOperator } from '../ops/dispatch.js';
import { tape } from '../tensor/tape.js';
import { dottedName, isOfType } from './annotations.js';
import { type Evaluation, type Variables } from './branches.js';
import { type EvaluationOptions, supported } from './saved-model.js';
import { Statements } from './statements.js';
import { TensorRef } from './tensor-ref.js';
import {
  Closure,
  Complex,
  EnumMember,
  Instance,
  List,
  Path,
  Tuple,
  UNINITIALIZED,
  UNKNOWN,
  type Value,
} from './values.js';

/** Calls, blocks and expressions all count, and a module inside a module takes a few of each. */
const LEVELS_PER_NESTING = 16;

const NO_NAMED_ARGUMENTS: ReadonlyMap<string, Value> = new Map();

/** The operators that `annotate(T, tensor)` stands for. */
const IMPLICIT_CONVERSIONS = new Map([
  ['number', 'item'],
  ['int', 'int'],
  ['float', 'float'],
]);

/** Evaluates the model's program with known shapes, and with graph nodes in place of tensors' values. */
export class Interpreter {
  private readonly statements = new Statements(this);
  private depth = 0;

  constructor(
    private readonly program: Program,
    private readonly constants: readonly Value[],
    readonly options: EvaluationOptions,
  ) {}

  enter(): void {
    tape().spend(1);
    if (++this.depth > tape().limits.nesting * LEVELS_PER_NESTING) {
      throw overLimit("The model's calls are nested too deeply", 'ain_max_nesting');
    }
  }

  leave(): void {
    this.depth--;
  }

  *evaluate(expression: Expression, variables: Variables): Evaluation<Value> {
    this.enter();
    try {
      switch (expression.kind) {
        case 'literal':
          return expression.value;
        case 'complex':
          return new Complex(expression.real, expression.imaginary);
        case 'name':
          return variables.has(expression.name)
            ? (variables.get(expression.name) ?? null)
            : new Path(expression.name);
        case 'attribute':
          return yield* this.attribute(yield* this.evaluate(expression.object, variables), expression.name);
        case 'subscript':
          return yield* this.operator(
            '__getitem__',
            yield* this.all([expression.object, expression.index], variables),
          );
        case 'call':
          return yield* this.call(expression, variables);
        case 'list':
          return new List(yield* this.all(expression.items, variables));
        case 'tuple':
          return new Tuple(yield* this.all(expression.items, variables));
        case 'dict': {
          const keys = yield* this.all(expression.keys, variables);
          const items = yield* this.all(expression.items, variables);
          const pairs = keys.map((key, index) => new Tuple([key, items[index]]));
          return yield* this.operator('dict', [new List(pairs)]);
        }
      }
    } finally {
      this.leave();
    }
  }

  *callMethod(object: Value, name: string, args: Value[], named = NO_NAMED_ARGUMENTS): Evaluation<Value> {
    if (!(object instanceof Instance)) return yield* this.operator(name, [object, ...args], named);
    const method = this.program.class(object.className).methods.get(name);
    check(method, `${excerpt(object.className)} has no method ${excerpt(name)}`);
    return yield* this.callFunction(method, [object, ...args], named);
  }

  *attribute(object: Value, name: string): Evaluation<Value> {
    if (object === UNKNOWN) return UNKNOWN;
    if (object instanceof Path) return yield* this.member(object.name, name);
    let value: Value | undefined;
    if (object instanceof Tuple) value = object.items[object.fields.indexOf(name)];
    if (object instanceof EnumMember) value = name === 'value' ? object.value : yield* this.enumName(object);
    if (object instanceof Instance) {
      value = object.content.get(name);
      if (value instanceof Tuple)
        value = this.withFieldNames(value, this.program.class(object.className).fields.get(name));
      // The answers are those of eval mode, whatever mode the model was saved in.
      if (name === 'training' && value === true) return false;
      const constant = value === undefined && this.program.class(object.className).constants.get(name);
      if (constant) value = yield* this.evaluate(constant, new Map());
    }
    check(value !== undefined, `the attribute ${excerpt(name)} is missing`);
    return value;
  }

  /** A pickle holds a NamedTuple as a plain one, and only the attribute's type has the names. */
  private withFieldNames(tuple: Tuple, type: Expression | undefined): Tuple {
    const name = type && dottedName(type);
    return name?.startsWith('__torch__.')
      ? new Tuple(tuple.items, [...this.program.class(name).fields.keys()])
      : tuple;
  }

  private *all(expressions: readonly Expression[], variables: Variables): Evaluation<Value[]> {
    const values: Value[] = [];
    for (const expression of expressions) values.push(yield* this.evaluate(expression, variables));
    return values;
  }

  private *member(path: string, name: string): Evaluation<Value> {
    if (path === 'CONSTANTS') {
      const value = this.constants[Number(name.slice(1))];
      if (value === undefined) throw damaged(`the constant ${excerpt(name)} is missing`);
      return value;
    }
    const owner = path.startsWith('__torch__.') ? this.program.find(path) : undefined;
    const member = owner?.kind === 'class' && owner.base === 'Enum' && owner.constants.get(name);
    if (member) return new EnumMember(path, yield* this.evaluate(member, new Map()));
    tape().spendOnElements(path.length);
    return new Path(`${path}.${name}`);
  }

  private *enumName({ className, value }: EnumMember): Evaluation<Value | undefined> {
    for (const [name, member] of this.program.class(className).constants) {
      if ((yield* this.evaluate(member, new Map())) === value) return name;
    }
    return undefined;
  }

  private *call(call: Extract<Expression, { kind: 'call' }>, variables: Variables): Evaluation<Value> {
    const { callee } = call;
    if (callee.kind === 'name') {
      const special = yield* this.callWithType(callee.name, call.args, variables);
      if (special !== undefined) return special;
    }
    const receiver = callee.kind === 'attribute' ? yield* this.evaluate(callee.object, variables) : undefined;
    const args = yield* this.all(call.args, variables);
    const named = new Map<string, Value>();
    for (const [name, expression] of call.named) named.set(name, yield* this.evaluate(expression, variables));
    if (callee.kind !== 'attribute' || receiver === undefined) {
      return yield* this.callValue(yield* this.evaluate(callee, variables), args, named);
    }
    if (receiver instanceof Path) return yield* this.callPath(`${receiver.name}.${callee.name}`, args, named);
    return receiver === UNKNOWN ? UNKNOWN : yield* this.callMethod(receiver, callee.name, args, named);
  }

  /** The functions that take a type, which is no value. */
  private *callWithType(
    name: string,
    args: Expression[],
    variables: Variables,
  ): Evaluation<Value | undefined> {
    if (name === 'uninitialized') return UNINITIALIZED;
    if (args.length !== 2) return undefined;
    if (name === 'isinstance') {
      const value = yield* this.evaluate(args[0], variables);
      return value === UNKNOWN
        ? UNKNOWN
        : yield* supported(name, this.options, () => isOfType(value, args[1]));
    }
    if (name !== 'annotate' && name !== 'unchecked_cast') return undefined;
    const value = yield* this.evaluate(args[1], variables);
    const conversion = name === 'annotate' && IMPLICIT_CONVERSIONS.get(dottedName(args[0]) ?? '');
    return conversion && value instanceof TensorRef ? yield* this.operator(conversion, [value]) : value;
  }

  private *callValue(callee: Value, args: Value[], named: ReadonlyMap<string, Value>): Evaluation<Value> {
    if (callee === UNKNOWN) return UNKNOWN;
    if (callee instanceof Closure)
      return yield* this.callFunction(callee.definition, args, named, callee.variables);
    check(callee instanceof Path, 'something that is no function is called');
    return yield* this.callPath(callee.name, args, named);
  }

  private *callPath(path: string, args: Value[], named: ReadonlyMap<string, Value>): Evaluation<Value> {
    const [first = null, second] = args;
    if (path === 'getattr' && typeof second === 'string') return yield* this.attribute(first, second);
    if (path === 'fork') return yield* this.callValue(first, args.slice(1), named);
    if (!path.startsWith('__torch__.')) {
      return yield* this.operator(path.replace(/^(torch|ops\.(prim|aten))\./, ''), args, named);
    }
    if (path.endsWith('.__new__')) return new Instance(path.slice(0, path.lastIndexOf('.')));
    const definition = this.program.find(path);
    if (!definition) throw damaged(`${excerpt(path)} has no code`);
    if (definition.kind === 'function') return yield* this.callFunction(definition, args, named);
    check(definition.base === 'NamedTuple', `the class ${excerpt(path)} is called`);
    return new Tuple(args, [...definition.fields.keys()]);
  }

  private *callFunction(
    { name, parameters, body }: FunctionDefinition,
    args: Value[],
    named: ReadonlyMap<string, Value>,
    outer?: ReadonlyMap<string, Value>,
  ): Evaluation<Value> {
    check(args.length <= parameters.length, `${excerpt(name)} gets too many arguments`);
    tape().spendOnElements(parameters.length + (outer?.size ?? 0) + body.length);
    const variables: Variables = new Map(outer);
    for (const [index, parameter] of parameters.entries()) {
      let value = index < args.length ? args[index] : named.get(parameter.name);
      if (value === undefined && parameter.fallback)
        value = yield* this.evaluate(parameter.fallback, new Map());
      check(value !== undefined, () => `${excerpt(name)} gets no value for ${excerpt(parameter.name)}`);
      variables.set(parameter.name, value);
    }
    return yield* this.statements.body(body, variables);
  }

  private operator(name: string, args: Value[], named = NO_NAMED_ARGUMENTS): Evaluation<Value> {
    return supported(name, this.options, () => callOperator(name, args, named));
  }
}
