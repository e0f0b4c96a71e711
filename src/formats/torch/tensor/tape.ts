import type { Limits } from '../../../base/limits.js';
import { check, overLimit } from '../errors.js';
import type { Data } from './dtype.js';
import type { ExprNode } from './expr-node.js';
import { type Dims, show, sizeOf } from './dims.js';

const ELEMENTS_PER_STEP = 16;
/** PyTorch's own bound. */
export const MAX_RANK = 64;

export type Precision = 'float32' | 'float64';

/** What the model would raise where `failed` holds. */
export interface RuntimeCheck {
  failed: ExprNode;
  message: string;
}

/** The state of one conversion. */
export class Tape {
  /** Equal computations are one object, found here by a key of their parts. */
  readonly expressions = new Map<string, ExprNode>();
  /** Values that were computed by ONNX Runtime, because the conversion could not go on without them. */
  readonly known = new Map<ExprNode, Data>();
  readonly checks: RuntimeCheck[] = [];
  /** The condition under which the current code runs, inside a branch that depends on the data. */
  path?: ExprNode;
  /** What the innermost such branch has overwritten, of objects that are older than it. */
  journal?: { start: number; saved: Map<Cell<unknown>, unknown> };
  /** Goes up with every write, so that views know when to look again. */
  writes = 0;
  gradEnabled = true;
  /** Whether the first recurrent layer took a batch of sequences of one step. */
  splitsRows?: boolean;
  /** How many vectors have a sign that is open, and the number that picks those signs. */
  openVectors?: { count: number; choice: ExprNode };
  /** The statement that is running. */
  site?: object;
  private clock = 0;
  private steps = 0;

  constructor(
    readonly limits: Limits,
    /** The type of the input. */
    readonly precision: Precision,
  ) {}

  tick(): number {
    return ++this.clock;
  }

  spend(steps: number): void {
    this.steps += steps;
    if (this.steps > this.limits.converterSteps) {
      const what = `Converting the model takes more than ${this.limits.converterSteps} steps`;
      throw overLimit(what, 'ain_max_converter_steps');
    }
  }

  spendOnElements(count: number): void {
    this.spend(count / ELEMENTS_PER_STEP);
  }

  /** Refuses a shape before anything of its size is made. */
  admit(shape: Dims): void {
    check(shape.length <= MAX_RANK, `a tensor has ${shape.length} dimensions`);
    check(
      shape.every((length) => Number.isInteger(length) && length >= 0),
      () => `a tensor has the shape ${show(shape)}`,
    );
    if (sizeOf(shape.filter(Boolean)) > this.limits.tensorElements) {
      throw overLimit(`The model has a tensor of shape ${show(shape)}`, 'ain_max_tensor_elements');
    }
  }
}

let current: Tape | undefined;

export function tape(): Tape {
  if (!current) throw new Error('No conversion is running.');
  return current;
}

/** Spares every operator a context argument. `work` is synchronous, so conversions cannot mix. */
export function withTape<T>(active: Tape, work: () => T): T {
  const outer = current;
  current = active;
  try {
    return work();
  } finally {
    current = outer;
  }
}

/** Something the model can change, and that a branch can change back. */
export class Cell<T> {
  readonly born = tape().tick();

  constructor(public content: T) {}

  /** The content, to be changed in place. */
  edit(): T {
    const { journal } = tape();
    const { content } = this;
    tape().writes++;
    if (journal && this.born < journal.start && !journal.saved.has(this)) {
      journal.saved.set(this, content);
      if (Array.isArray(content)) this.content = content.slice() as T;
      if (content instanceof Map) this.content = new Map(content) as T;
      tape().spendOnElements(
        Array.isArray(content) ? content.length : content instanceof Map ? content.size : 0,
      );
    }
    return this.content;
  }

  replace(content: T): void {
    this.edit();
    this.content = content;
  }
}
