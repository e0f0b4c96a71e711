// How a window of rows and columns becomes a network's tensors, and which of its tensors is the result.

export const AXES = ['batch', 'rows', 'columns'] as const;

export type Axis = (typeof AXES)[number];

/** An input that takes columns of the query. What room is left is a batch, filled with copies of the window. */
export interface WindowFeed {
  name: string;
  dims: number[];
  /** The axes from the outermost, which is all that the places of the values depend on. */
  order: Axis[];
  rows: number;
  /** From 0. */
  columns: number[];
}

/** An input that is the same in every call. Its values are repeated until it is full. */
export interface ConstantFeed {
  name: string;
  dims: number[];
  constant: number[];
}

export type Feed = WindowFeed | ConstantFeed;

export interface ResultLayout {
  /** Among the network's outputs, from 0. */
  index: number;
  /** Without the axes of length one, which do not change the order of the values. */
  dims: number[];
  order: Axis[];
}

/** Settled once, when the model is created, and stored with it. */
export interface Layout {
  feeds: Feed[];
  result: ResultLayout;
}

/** For each axis of a tensor, what it holds: nothing for `1`, and two things for `rows*columns`. */
export type DeclaredAxes = Axis[][];

export interface InputChoice {
  name: string;
  axes?: DeclaredAxes;
  columns?: number[];
  constant?: number[];
  shape?: number[];
}

/** What `config.yaml` says where shapes cannot decide. */
export interface LayoutChoices {
  inputAxes?: DeclaredAxes;
  inputs?: InputChoice[];
  /** A name, or a number from 1. */
  output?: string;
  outputAxes?: DeclaredAxes;
  /** Whether `output_type` was written, and is not just the default. */
  outputTyped?: boolean;
}

export const ROWS_FIRST: Axis[] = ['batch', 'rows', 'columns'];
export const COLUMNS_FIRST: Axis[] = ['batch', 'columns', 'rows'];
export const TIME_FIRST: Axis[] = ['rows', 'batch', 'columns'];

export const wholeWindow = (
  name: string,
  dims: number[],
  [rows, columns]: readonly [number, number],
): WindowFeed => ({
  name,
  dims,
  order: ROWS_FIRST,
  rows,
  columns: Array.from({ length: columns }, (_, column) => column),
});

export const takesWindow = (feed: Feed): feed is WindowFeed => 'columns' in feed;

export const countOf = (dims: readonly number[]): number => dims.reduce((count, size) => count * size, 1);

export const longAxes = (dims: readonly number[]): number[] => dims.filter((size) => size !== 1);

/** The length of each axis in a tensor of `count` values, and the distance between neighbours along it. */
export function stridesOf(
  order: readonly Axis[],
  count: number,
  rows: number,
  columns: number,
): Record<Axis, number> & { copies: number } {
  const lengths = { batch: count / (rows * columns), rows, columns };
  const strideOf = (axis: Axis): number =>
    countOf(order.slice(order.indexOf(axis) + 1).map((inner) => lengths[inner]));
  return {
    batch: strideOf('batch'),
    rows: strideOf('rows'),
    columns: strideOf('columns'),
    copies: lengths.batch,
  };
}
