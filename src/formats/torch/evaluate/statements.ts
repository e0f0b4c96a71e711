import type { Expression, Statement } from '../code/syntax.js';
import { check, damaged } from '../errors.js';
import { not } from '../tensor/arithmetic.js';
import type { Expr } from '../tensor/expr.js';
import { isTrue, knownData } from '../tensor/known.js';
import { cast, Scalar } from '../tensor/promotion.js';
import { tape } from '../tensor/tape.js';
import { type Evaluation, failureOf, join, settle, Side, type Variables } from './branches.js';
import { unrolled } from './loops.js';
import {
  Closure,
  concrete,
  Instance,
  isNumeric,
  isPlain,
  isSequence,
  UNKNOWN,
  type Value,
} from './values.js';

type Kind<K extends Statement['kind']> = Extract<Statement, { kind: K }>;

/** What statements need of the interpreter, which calls them in turn. */
interface Evaluator {
  readonly options: { everyBranch: boolean; loopRounds: number };
  enter(): void;
  leave(): void;
  evaluate(expression: Expression, variables: Variables): Evaluation<Value>;
  callMethod(object: Value, name: string, args: Value[]): Evaluation<Value>;
}

/** Runs the statements of function bodies. */
export class Statements {
  constructor(private readonly interpreter: Evaluator) {}

  /** A function has one `return`, at its end. */
  *body(statements: readonly Statement[], variables: Variables): Evaluation<Value> {
    const last = statements.at(-1);
    yield* this.block(last?.kind === 'return' ? statements.slice(0, -1) : statements, variables);
    return last?.kind === 'return' ? yield* this.interpreter.evaluate(last.value, variables) : null;
  }

  private *block(statements: readonly Statement[], variables: Variables): Evaluation<void> {
    this.interpreter.enter();
    try {
      for (const statement of statements) yield* this.statement(statement, variables);
    } finally {
      this.interpreter.leave();
    }
  }

  private *statement(statement: Statement, variables: Variables): Evaluation<unknown> {
    const { interpreter } = this;
    tape().spend(1);
    tape().site = statement;
    switch (statement.kind) {
      case 'expression':
        return yield* interpreter.evaluate(statement.value, variables);
      case 'assign':
        return yield* this.assign(
          statement.target,
          yield* interpreter.evaluate(statement.value, variables),
          variables,
        );
      case 'if':
        return yield* this.if(statement, variables);
      case 'while':
        return yield* this.while(statement, variables);
      case 'for':
        return yield* this.for(statement, variables);
      case 'with':
        return yield* this.with(statement, variables);
      case 'def':
        tape().spendOnElements(variables.size);
        return variables.set(
          statement.definition.name,
          new Closure(statement.definition, new Map(variables)),
        );
      case 'return':
        throw damaged('a function returns before its end');
    }
  }

  private *assign(target: Expression, value: Value, variables: Variables): Evaluation<void> {
    if (target.kind === 'name') {
      variables.set(target.name, value);
    } else if (target.kind === 'tuple') {
      const items = isSequence(value) ? [...value.items] : undefined;
      const count = target.items.length;
      check(
        value === UNKNOWN || items?.length === count,
        `${items?.length} values are unpacked into ${count}`,
      );
      for (const [index, item] of target.items.entries()) {
        yield* this.assign(item, items ? items[index] : UNKNOWN, variables);
      }
    } else if (target.kind === 'attribute') {
      const object = yield* this.interpreter.evaluate(target.object, variables);
      if (object instanceof Instance) object.edit().set(target.name, value);
      else check(object === UNKNOWN, 'an attribute is set on what is no object');
    } else throw damaged('its code assigns to what is no variable');
  }

  /** True or false if that is known, and undefined if it comes from an unsupported operator. */
  private *condition(expression: Expression, variables: Variables): Evaluation<boolean | Expr | undefined> {
    const value = yield* this.interpreter.evaluate(expression, variables);
    if (value === UNKNOWN) return undefined;
    if (isPlain(value)) return Boolean(value);
    check(value instanceof Scalar, 'a condition is no truth value');
    const condition = cast(value, 'bool');
    const open = condition.variable && (this.interpreter.options.everyBranch || !knownData(condition));
    return open ? condition : yield* settle(() => isTrue(condition));
  }

  private *if({ condition, then, otherwise, results }: Kind<'if'>, variables: Variables): Evaluation<void> {
    const test = yield* this.condition(condition, variables);
    if (typeof test === 'boolean') return yield* this.block(test ? then : otherwise, variables);
    const whenTrue = new Side(test, variables);
    const first = whenTrue.close(yield* failureOf(this.block(then, whenTrue.variables)));
    const whenFalse = new Side(test && not(test), variables);
    const second = whenFalse.close(yield* failureOf(this.block(otherwise, whenFalse.variables)));
    yield* join(whenTrue, first, second, results);
  }

  private while({ condition, body, results }: Kind<'while'>, start: Variables): Evaluation<void> {
    return unrolled(start, results, this.interpreter.options.loopRounds, {
      test: (variables) => this.condition(condition, variables),
      body: (variables) => this.block(body, variables),
    });
  }

  private *for({ target, items, body }: Kind<'for'>, variables: Variables): Evaluation<void> {
    const overRange = items.kind === 'call' && items.callee.kind === 'name' && items.callee.name === 'range';
    if (!overRange || items.args.length !== 1) throw damaged('a for loop runs over no range');
    const count = yield* this.interpreter.evaluate(items.args[0], variables);
    check(count === UNKNOWN || isNumeric(count), 'a loop has no count');
    const rounds = isNumeric(count) ? Number(yield* settle(() => concrete(count))) : 1;
    for (let round = 0; round < rounds; round++) {
      yield* this.assign(target, count === UNKNOWN ? UNKNOWN : BigInt(round), variables);
      yield* this.block(body, variables);
    }
  }

  private *with({ context, target, body }: Kind<'with'>, variables: Variables): Evaluation<void> {
    const manager = yield* this.interpreter.evaluate(context, variables);
    const entered = yield* this.interpreter.callMethod(manager, '__enter__', []);
    if (target) yield* this.assign(target, entered, variables);
    yield* this.block(body, variables);
    yield* this.interpreter.callMethod(manager, '__exit__', [null, null, null]);
  }
}
