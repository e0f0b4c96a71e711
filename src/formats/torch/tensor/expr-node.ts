import type { Attributes } from '../../../onnx/graph.js';
import type { Dims } from './dims.js';
import type { Data, Dtype } from './dtype.js';

/** An `Expr` as seen by the tape and by constant folding, which are both needed to make one. */
export interface ExprNode {
  readonly id: number;
  readonly op: string;
  readonly dtype: Dtype;
  readonly shape: Dims;
  readonly inputs: readonly (ExprNode | undefined)[];
  readonly attributes: Attributes;
  readonly data?: Data;
  readonly outputCount: number;
  readonly variable: boolean;
  readonly rank: number;
  readonly size: number;
}
