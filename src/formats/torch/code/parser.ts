import { ExpressionParser } from './expressions.js';
import type { ClassDefinition, Definition, Expression, FunctionDefinition, Statement } from './syntax.js';
import { Tokens } from './tokens.js';

function namesIn(target: Expression): string[] {
  if (target.kind === 'tuple') return target.items.flatMap(namesIn);
  return target.kind === 'name' ? [target.name] : [];
}

function assignedBy(block: Statement[]): Set<string> {
  return new Set(
    block.flatMap((statement) => {
      if (statement.kind === 'assign') return namesIn(statement.target);
      if (statement.kind === 'with') return [...assignedBy(statement.body)];
      return statement.kind === 'if' ? statement.results : [];
    }),
  );
}

class Parser extends ExpressionParser {
  /** The variables of the current function, each with its rank in the order of first assignment. */
  private variables = new Map<string, number>();

  file(): Map<string, Definition> {
    const definitions = new Map<string, Definition>();
    while (this.tokens.current.kind !== 'end') {
      this.variables = new Map();
      if (this.tokens.at('class') || this.tokens.at('def')) {
        const definition = this.tokens.accept('class') ? this.class() : this.function();
        definitions.set(definition.name, definition);
      } else {
        // Old files begin with `op_version_set = 1`.
        this.simpleStatement();
      }
    }
    return definitions;
  }

  private indented(parseLine: () => void): void {
    this.tokens.expect(':');
    this.tokens.expectKind('newline');
    // A class with no members is printed with no body.
    if (!this.tokens.acceptKind('indent')) return;
    this.nested(() => {
      while (!this.tokens.acceptKind('dedent')) parseLine();
    });
  }

  private class(): ClassDefinition {
    const { tokens } = this;
    const name = tokens.expectKind('name');
    const result: ClassDefinition = {
      kind: 'class',
      name,
      fields: new Map(),
      constants: new Map(),
      methods: new Map(),
    };
    if (tokens.accept('(')) this.until(')', () => (result.base = tokens.expectKind('name')));
    this.indented(() => {
      if (tokens.at('def')) {
        this.variables = new Map();
        const method = this.function();
        result.methods.set(method.name, method);
        return;
      }
      const member = this.expression();
      const typed = tokens.accept(':') && this.expression();
      const value = tokens.accept('=') && this.expression();
      tokens.expectKind('newline');
      if (member.kind !== 'name') return;
      if (typed) result.fields.set(member.name, typed);
      if (value) result.constants.set(member.name, value);
    });
    return result;
  }

  private function(): FunctionDefinition {
    const { tokens } = this;
    tokens.expect('def');
    const name = tokens.expectKind('name');
    const parameters: FunctionDefinition['parameters'] = [];
    tokens.expect('(');
    this.until(')', () => {
      if (tokens.accept('*')) return;
      const parameter = tokens.expectKind('name');
      if (tokens.accept(':')) this.expression();
      parameters.push({ name: parameter, fallback: tokens.accept('=') ? this.expression() : undefined });
      this.declare(parameter);
    });
    if (tokens.accept('->')) this.expression();
    return { kind: 'function', name, parameters, body: this.block() };
  }

  private declare(name: string): void {
    if (!this.variables.has(name)) this.variables.set(name, this.variables.size);
  }

  private block(): Statement[] {
    const statements: Statement[] = [];
    this.indented(() => {
      if (this.tokens.accept('pass')) this.tokens.expectKind('newline');
      else statements.push(this.statement());
    });
    return statements;
  }

  /** Of the variables that a block assigns, those that are older than the block. */
  private carried(block: Statement[], declaredBefore: number): string[] {
    return [...assignedBy(block)].filter((name) => (this.variables.get(name) ?? 0) < declaredBefore);
  }

  private statement(): Statement {
    const { tokens } = this;
    const declaredBefore = this.variables.size;
    if (tokens.at('def')) return { kind: 'def', definition: this.function() };
    if (tokens.accept('if')) {
      const condition = this.expression();
      const then = this.block();
      const otherwise = tokens.accept('else') ? this.block() : [];
      const inOtherwise = assignedBy(otherwise);
      const inBoth = [...assignedBy(then)].filter((name) => inOtherwise.has(name));
      const results = new Set([...inBoth, ...this.carried([...then, ...otherwise], declaredBefore)]);
      return { kind: 'if', condition, then, otherwise, results: [...results] };
    }
    if (tokens.accept('while')) {
      const condition = this.expression();
      const body = this.block();
      return { kind: 'while', condition, body, results: this.carried(body, declaredBefore) };
    }
    if (tokens.accept('for')) {
      const target = this.expressions();
      tokens.expect('in');
      return { kind: 'for', target, items: this.expression(), body: this.block() };
    }
    if (tokens.accept('with')) {
      const context = this.expression();
      const target = tokens.accept('as') ? this.expression() : undefined;
      return { kind: 'with', context, target, body: this.block() };
    }
    return this.simpleStatement();
  }

  private simpleStatement(): Statement {
    const { tokens } = this;
    const kind = tokens.accept('return') ? 'return' : 'expression';
    const first = this.expressions();
    let statement: Statement = { kind, value: first };
    if (kind === 'expression' && tokens.accept(':')) this.expression();
    if (kind === 'expression' && tokens.accept('=')) {
      statement = { kind: 'assign', target: first, value: this.expressions() };
      for (const name of namesIn(first)) this.declare(name);
    }
    tokens.expectKind('newline');
    return statement;
  }
}

/** The classes and functions of one file of printed code. `step` is called for each token. */
export function parseCode(
  source: string,
  options: { file: string; nesting: number; step: () => void },
): Map<string, Definition> {
  return new Parser(new Tokens(source, options.file, options.step), options.nesting).file();
}
