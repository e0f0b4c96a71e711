import type { Shape } from '../../../model/config.js';
import { type Axis, type DeclaredAxes } from '../../../model/layout.js';
import type { InputPort, OpenSize } from '../../../model/transform.js';
import { lengthsOf, orderOf } from './axes.js';

/** One way in which a window fills an input. */
export interface Reading {
  axes: DeclaredAxes;
  dims: number[];
  order: Axis[];
}

const TIME_NAME = /time|seq|len|step|rows/i;
/** Beyond this, the axes have to be declared. */
const HIGHEST_RANK = 5;

/** What is tried where a file has no shapes, as a TorchScript file has none. */
const USUAL: DeclaredAxes[] = [
  [['batch'], ['rows'], ['columns']],
  [['rows'], ['batch'], ['columns']],
  [['batch'], ['columns'], ['rows']],
  [['batch'], ['rows']],
  [['rows'], ['columns']],
];

const allows = (size: number | OpenSize, length: number): boolean =>
  typeof size === 'number' || (length >= (size.min ?? 1) && length <= (size.max ?? Infinity));

/** With an open batch at one, and then at the example's size, since tracing may have assumed more than one. */
function readingsOf({ dims: sizes }: InputPort, axes: DeclaredAxes, shape: Shape): Reading[] {
  const known = sizes?.map((size) => (typeof size === 'number' ? size : undefined));
  const batch = sizes?.[axes.findIndex((held) => held.includes('batch'))];
  const batches = typeof batch === 'object' ? new Set([batch.min ?? 1, batch.example ?? 1]) : [1];
  return [...batches].flatMap((copies) => {
    const dims = lengthsOf(axes, known, shape, copies);
    return dims?.every((length, axis) => allows(sizes?.[axis] ?? 0, length))
      ? [{ axes, dims, order: orderOf(axes) }]
      : [];
  });
}

/** Every place for the rows and the columns. A batch comes first, or after the rows of a time-first layer. */
function* placements(rank: number, [rows, columns]: Shape): Generator<DeclaredAxes> {
  const places = (length: number): number[] => [...Array(rank).keys(), ...(length === 1 ? [-1] : [])];
  for (const row of places(rows)) {
    for (const column of places(columns)) {
      if (row === column && row >= 0) continue;
      const batch = row === 0 && rank > 2 ? 1 : 0;
      yield Array.from({ length: rank }, (_, axis): Axis[] =>
        axis === row ? ['rows'] : axis === column ? ['columns'] : axis === batch ? ['batch'] : [],
      );
    }
  }
}

export const placeOf = ({ axes }: Reading, axis: Axis): number =>
  axes.findIndex((held) => held.includes(axis));

/** Lower is likelier. The first of several that fit is what an earlier release took, unless the graph objects. */
function rankOf(reading: Reading, { dims, timeAxis }: InputPort, [rows, columns]: Shape): number {
  const row = placeOf(reading, 'rows');
  const column = placeOf(reading, 'columns');
  const size = dims?.[row];
  const named = typeof size === 'object' && TIME_NAME.test(size.name);
  const rank = reading.dims.length;
  const marks = [
    rows > 1 && timeAxis !== undefined && row !== timeAxis && reading.dims[timeAxis] > 1,
    rows > 1 && rank > 2 && !named,
    columns > 1 && rank > 2 && column === 0,
    columns > 1 && rows > 1 && column < row,
    rank > 2 && row === 0,
    column !== rank - 1,
  ];
  return marks.reduce((rank, mark) => 2 * rank + Number(mark), 0);
}

/** The ways in which a window of this shape fills the input, the likeliest first. */
export function readings(port: InputPort, shape: Shape, declared?: DeclaredAxes): Reading[] {
  if (declared) return readingsOf(port, declared, shape);
  const rank = port.dims?.length;
  if (rank !== undefined && rank > HIGHEST_RANK) return [];
  const all = [...(rank === undefined ? USUAL : placements(rank, shape))].flatMap((axes) =>
    readingsOf(port, axes, shape),
  );
  if (rank !== undefined) all.sort((a, b) => rankOf(a, port, shape) - rankOf(b, port, shape));
  const seen = new Set<string>();
  return all.filter(({ dims, axes }) => {
    const key = `${dims} ${axes.filter((_, axis) => dims[axis] !== 1)}`;
    return !seen.has(key) && seen.add(key);
  });
}
