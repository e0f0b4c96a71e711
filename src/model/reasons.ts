/** In the order of their numbers, from 1. */
export const FAULT_KINDS = ['spike', 'level', 'drift', 'stuck', 'noise', 'shape', 'relation'] as const;

export type FaultKind = (typeof FAULT_KINDS)[number];

/** Ten times the column's number, from 1, plus the kind's. `column` counts from 0. A row without a flag has 0. */
export const reasonOf = (column: number, kind: FaultKind): number =>
  10 * (column + 1) + FAULT_KINDS.indexOf(kind) + 1;

/** The column, from 0, and the kind of fault. Undefined for 0 and for any other number that is no reason. */
export function readReason(reason: number): { column: number; kind: FaultKind } | undefined {
  const kind = FAULT_KINDS[(reason % 10) - 1];
  return kind && reason > 10 ? { column: Math.floor(reason / 10) - 1, kind } : undefined;
}

/** `spike in pressure`, or `spike in column 2` without the columns' names. Empty for a row without a flag. */
export function describeReason(reason: number, columnNames: readonly string[] = []): string {
  const read = readReason(reason);
  return read ? `${read.kind} in ${columnNames[read.column] ?? `column ${read.column + 1}`}` : '';
}
