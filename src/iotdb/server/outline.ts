import thrift from 'thrift';
import type { TProtocol } from 'thrift';
import { AinodeError } from '../../base/errors.js';
import { readerOf } from '../wire/thrift.js';

const { Type } = thrift.Thrift;

/** A request's method and the wire types of its argument's fields. */
export interface Outline {
  method: string;
  hasArgument: boolean;
  fields: Map<number, thrift.Thrift.Type>;
  /** Fields 1 and 2, where they are short strings. */
  texts: Map<number, string>;
  /** The start of the model's id. */
  model?: string;
}

/** No request holds nearly as many values, and walking more would hold up the main thread. */
const MAX_VALUES = 200_000;
const SHORT_TEXT_BYTES = 8192;
const MODEL_NAME_BYTES = 100;
const ARGUMENT_FIELD = -1;

/** The types of the first fields of each argument, which every protocol requires. */
const REQUIRED_FIELDS = new Map([
  ['getAIHeartbeat', [Type.I64]],
  ['registerModel', [Type.STRING, Type.STRING]],
  ['deleteModel', [Type.STRING]],
  ['inference', [Type.STRING, Type.STRING]],
  ['forecast', [Type.STRING, Type.STRING, Type.I32]],
  ['classify', [Type.STRING, Type.STRING]],
  ['showModels', []],
  ['createTrainingTask', [Type.STRING, Type.STRING, Type.STRING]],
  ['createTuningTask', [Type.STRING, Type.STRING, Type.STRING]],
  ['showLoadedModels', []],
  ['loadModel', [Type.STRING]],
  ['unloadModel', [Type.STRING]],
]);

/** Generated code reads a missing field as null, required or not. */
export function lacksFields({ method, hasArgument, fields }: Outline): boolean {
  const required = REQUIRED_FIELDS.get(method);
  return (
    required !== undefined &&
    !(hasArgument && required.every((type, index) => fields.get(index + 1) === type))
  );
}

class Walker {
  readonly outline: Outline = { method: '', hasArgument: false, fields: new Map(), texts: new Map() };
  private values = 0;
  private inArgument = false;

  constructor(
    private readonly input: TProtocol,
    private readonly maxDepth: number,
  ) {}

  walk(type: thrift.Thrift.Type, depth: number, field?: number): void {
    const { input } = this;
    if (depth > this.maxDepth) {
      throw new AinodeError(
        'limit_exceeded',
        `A message is nested deeper than ${this.maxDepth}, the value of ain_max_nesting.`,
      );
    }
    if (++this.values > MAX_VALUES)
      throw new AinodeError('limit_exceeded', `A message has over ${MAX_VALUES} values.`);
    if (type === Type.STRUCT) this.walkStruct(depth);
    else if (type === Type.MAP) {
      const { ktype, vtype, size } = input.readMapBegin();
      for (let item = 0; item < 2 * size; item++) this.walk(item % 2 ? vtype : ktype, depth + 1);
    } else if (type === Type.LIST || type === Type.SET) {
      const { etype, size } = input.readListBegin();
      for (let item = 0; item < size; item++) this.walk(etype, depth + 1);
    } else if (type === Type.STRING) {
      this.noteString(input.readBinary(), field);
    } else input.skip(type);
  }

  private noteString(bytes: Buffer, field?: number): void {
    const { outline } = this;
    const registers = outline.method === 'registerModel';
    if (field === 1 || (registers && field === 2)) {
      const name = bytes.toString('utf8', 0, MODEL_NAME_BYTES);
      // Older versions register with the URI first, and the start of one may hold a password.
      const isUri = registers && /[/:]/.test(name);
      if (name && !isUri) outline.model ??= name;
    }
    if (registers && field !== undefined && bytes.length <= SHORT_TEXT_BYTES)
      outline.texts.set(field, bytes.toString());
  }

  private walkStruct(depth: number): void {
    this.input.readStructBegin();
    for (
      let field = this.input.readFieldBegin();
      field.ftype !== Type.STOP;
      field = this.input.readFieldBegin()
    ) {
      if (depth === 0) this.inArgument = field.fid === ARGUMENT_FIELD && field.ftype === Type.STRUCT;
      this.outline.hasArgument ||= this.inArgument;
      const ofArgument = depth === 1 && this.inArgument;
      if (ofArgument) this.outline.fields.set(field.fid, field.ftype);
      this.walk(field.ftype, depth + 1, ofArgument ? field.fid : undefined);
    }
    this.input.readStructEnd();
  }
}

/** Walks a whole request before generated code reads it, which knows no limits. Throws if it is broken. */
export function outlineOf(frame: Buffer, maxDepth: number): Outline {
  const input = readerOf(frame);
  const walker = new Walker(input, maxDepth);
  walker.outline.method = String(input.readMessageBegin().fname);
  walker.walk(Type.STRUCT, 0);
  return walker.outline;
}
