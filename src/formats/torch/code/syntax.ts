export type Literal = null | boolean | bigint | number | string;

export type Expression =
  | { kind: 'literal'; value: Literal }
  | { kind: 'complex'; real: number; imaginary: number }
  | { kind: 'name'; name: string }
  | { kind: 'attribute'; object: Expression; name: string }
  | { kind: 'subscript'; object: Expression; index: Expression }
  | { kind: 'call'; callee: Expression; args: Expression[]; named: Map<string, Expression> }
  | { kind: 'list' | 'tuple'; items: Expression[] }
  | { kind: 'dict'; keys: Expression[]; items: Expression[] };

export type Statement =
  | { kind: 'expression' | 'return'; value: Expression }
  | { kind: 'assign'; target: Expression; value: Expression }
  /** `results` are the variables that outlive the statement. */
  | { kind: 'if'; condition: Expression; then: Statement[]; otherwise: Statement[]; results: string[] }
  | { kind: 'while'; condition: Expression; body: Statement[]; results: string[] }
  | { kind: 'for'; target: Expression; items: Expression; body: Statement[] }
  | { kind: 'with'; context: Expression; target?: Expression; body: Statement[] }
  | { kind: 'def'; definition: FunctionDefinition };

export interface FunctionDefinition {
  kind: 'function';
  name: string;
  parameters: { name: string; fallback?: Expression }[];
  body: Statement[];
}

export interface ClassDefinition {
  kind: 'class';
  name: string;
  base?: string;
  /** Their types, in order, which matters for a NamedTuple. */
  fields: Map<string, Expression>;
  constants: Map<string, Expression>;
  methods: Map<string, FunctionDefinition>;
}

export type Definition = FunctionDefinition | ClassDefinition;
