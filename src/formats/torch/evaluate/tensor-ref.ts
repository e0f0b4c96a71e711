import { where } from '../tensor/arithmetic.js';
import { type Expr, positions } from '../tensor/expr.js';
import { expand, flatten, reshape, scatterElements } from '../tensor/layout.js';
import { cast } from '../tensor/promotion.js';
import { contiguousStrides, denseStridesLike, type Dims } from '../tensor/shape.js';
import { Cell, tape } from '../tensor/tape.js';

/** Where the values of a tensor live. */
export interface Memory {
  /** As PyTorch would have them. They only decide whether `reshape` and `contiguous` copy. */
  readonly strides: Dims;
  read(): Expr;
  write(value: Expr): void;
}

class Owned extends Cell<Expr> implements Memory {
  constructor(
    value: Expr,
    readonly strides: Dims,
  ) {
    super(value);
  }

  read(): Expr {
    return this.content;
  }

  write(value: Expr): void {
    this.replace(value);
  }
}

/** Memory whose values follow from other memory, and are worked out anew after any write. */
abstract class Derived implements Memory {
  private cached?: { value: Expr; writes: number };

  constructor(readonly strides: Dims) {}

  read(): Expr {
    const { writes } = tape();
    if (this.cached?.writes !== writes) {
      tape().spend(1);
      this.cached = { value: this.compute(), writes };
    }
    return this.cached.value;
  }

  protected abstract compute(): Expr;
  abstract write(value: Expr): void;
}

export interface ViewDefinition {
  strides: Dims;
  /** The view's values, given those of its base. */
  apply(base: Expr): Expr;
  /** The base's values after a write to the view. By default they are scattered one by one. */
  restore?(base: Expr, value: Expr): Expr;
}

class View extends Derived {
  constructor(
    private readonly base: Memory,
    private readonly definition: ViewDefinition,
  ) {
    super(definition.strides);
  }

  protected compute(): Expr {
    return this.definition.apply(this.base.read());
  }

  write(value: Expr): void {
    const base = this.base.read();
    const { apply, restore } = this.definition;
    if (restore) return this.base.write(restore(base, value));
    const targets = flatten(apply(positions(base.shape)));
    this.base.write(reshape(scatterElements(flatten(base), 0, targets, flatten(value)), base.shape));
  }
}

/** One of two tensors, as a branch on the data leaves it. A write reaches only the one that was chosen. */
class Either extends Derived {
  constructor(
    private readonly condition: Expr,
    private readonly first: Memory,
    private readonly second: Memory,
  ) {
    super(first.strides);
  }

  protected compute(): Expr {
    const first = this.first.read();
    const second = this.second.read();
    return first === second ? first : where(this.condition, first, second);
  }

  write(value: Expr): void {
    tape().spend(1);
    this.first.write(where(this.condition, value, this.first.read()));
    this.second.write(where(this.condition, this.second.read(), value));
  }
}

/** A tensor as the model's program sees it: it can be written to, and can share memory with others. */
export class TensorRef extends Cell<Memory> {
  requiresGrad = false;

  static of(value: Expr, strides: Dims = contiguousStrides(value.shape)): TensorRef {
    return new TensorRef(new Owned(value, strides));
  }

  static either(condition: Expr, first: TensorRef, second: TensorRef): TensorRef {
    return new TensorRef(new Either(condition, first.content, second.content));
  }

  get value(): Expr {
    return this.content.read();
  }

  get strides(): Dims {
    return this.content.strides;
  }

  /** Broadcasts and casts, as `copy_` does. */
  assign(value: Expr): this {
    const { dtype, shape } = this.value;
    this.content.write(expand(cast(value, dtype), shape));
    return this;
  }

  view(definition: ViewDefinition): TensorRef {
    const view = new TensorRef(new View(this.content, definition));
    // Reading it now reports bad arguments at the operator that had them.
    view.content.read();
    return view;
  }

  /** A new tensor that is laid out like this one. */
  like(value: Expr): TensorRef {
    return TensorRef.of(value, denseStridesLike(value.shape, this.strides));
  }
}

/** The nested tensor that `nn.TransformerEncoder` makes of a padded batch. `kept` tells data from padding. */
export class PaddedBatch extends TensorRef {
  constructor(
    value: Expr,
    readonly kept: Expr,
  ) {
    super(TensorRef.of(value).content);
  }
}
