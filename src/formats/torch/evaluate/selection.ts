import { type Expr } from '../tensor/expr.js';
import { numbersOf } from '../tensor/known.js';
import { flatten, gather, reshape } from '../tensor/layout.js';
import { sum, topK } from '../tensor/reductions.js';
import { contiguousStrides, type Dims } from '../tensor/shape.js';
import { Cell } from '../tensor/tape.js';
import { type Memory, TensorRef } from './tensor-ref.js';

export const countTrue = (mask: Expr): Expr => sum(flatten(mask), [0]);

/** The row-major positions of a mask's true values. Each count of them gets a graph of its own. */
function truePositions(mask: Expr): Expr {
  const [count] = mask.size === 0 ? [0] : numbersOf(countTrue(mask), [0, 1, mask.size]);
  return topK(flatten(mask), 0, count, true)[1];
}

/**
 * `source[mask]`, whose length depends on the data. Many operators can work on the source and the mask
 * instead, and then one graph serves every length.
 */
export class Selection extends Cell<Expr | undefined> implements Memory {
  private readonly whole: Cell<Expr>;

  constructor(
    source: Expr,
    readonly mask: Expr,
  ) {
    super(undefined);
    this.whole = new Cell(source);
  }

  /** The selection behind a value, unless it has been written to. */
  static behind(value: unknown): Selection | undefined {
    const memory = value instanceof TensorRef && value.content;
    return memory instanceof Selection && !memory.content ? memory : undefined;
  }

  get source(): Expr {
    return this.whole.content;
  }

  set source(value: Expr) {
    this.whole.replace(value);
  }

  get rowShape(): Dims {
    return this.source.shape.slice(this.mask.rank);
  }

  get strides(): Dims {
    return contiguousStrides([1, ...this.rowShape]);
  }

  read(): Expr {
    const rows = reshape(this.source, [this.mask.size, ...this.rowShape]);
    return this.content ?? gather(rows, 0, truePositions(this.mask));
  }

  write(value: Expr): void {
    this.replace(value);
  }
}
