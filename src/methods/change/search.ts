const MIN_SEGMENT_ROWS = 3;
const SHORTEST_INTERVAL = 16;
const GRID = 8;
/** The most segment starts that the partition keeps open at once. */
const MAX_OPEN = 64;
/** What a bend saves beside a break: a jump, a variance, and most of the freedom to fit noise by its place. */
const BEND_CREDIT = 12;

export interface Objective {
  rows: number;
  penalty: number;
  cost(start: number, end: number): number;
  bendCost(start: number, row: number, end: number): number;
  isSloped(start: number, end: number): boolean;
}

interface Split {
  row: number;
  cost: number;
}

export function cheapest(first: number, last: number, step: number, costAt: (row: number) => number): Split {
  const best = { row: first, cost: Infinity };
  for (let row = first; row <= last; row += step) {
    const cost = costAt(row);
    if (!(cost < best.cost)) continue;
    best.row = row;
    best.cost = cost;
  }
  return best;
}

/** The best split of an interval, on ever finer grids, unless the coarsest shows that none is worth much. */
function promisingSplit({ cost, penalty }: Objective, start: number, end: number): number | undefined {
  const first = start + MIN_SEGMENT_ROWS;
  const last = end - MIN_SEGMENT_ROWS;
  const costAt = (row: number): number => cost(start, row) + cost(row, end);
  const whole = cost(start, end);
  // A jump in persistent noise shows at one row only, so the shortest intervals try every row.
  let step = end - start <= SHORTEST_INTERVAL ? 1 : Math.ceil((end - start) / GRID);
  let best = cheapest(first, last, step, costAt);
  if (whole - best.cost < penalty / 4) return undefined;
  while (step > 1) {
    const from = Math.max(first, best.row - step);
    const to = Math.min(last, best.row + step);
    step = Math.ceil(step / GRID);
    const finer = cheapest(from, to, step, costAt);
    if (finer.cost < best.cost) best = finer;
  }
  return whole - best.cost > penalty / 2 ? best.row : undefined;
}

/** The promising splits of overlapping intervals of every length, so each change is alone in some interval. */
function proposeChanges(objective: Objective): number[] {
  const { rows } = objective;
  const proposed: number[] = [];
  for (let length = SHORTEST_INTERVAL; length === SHORTEST_INTERVAL || length < 2 * rows; length *= 2) {
    for (let start = 0; start === 0 || start + length / 2 < rows; start += length / 2) {
      const end = Math.min(rows, start + length);
      const row = promisingSplit(objective, Math.max(0, end - length), end);
      if (row !== undefined) proposed.push(row);
    }
  }
  return proposed;
}

/** The cheapest choice among the proposed changes, by PELT (Killick, Fearnhead and Eckley, 2012). */
function partition({ rows, cost, penalty }: Objective, proposed: readonly number[]): number[] {
  interface Boundary {
    row: number;
    total: number;
    previous?: Boundary;
  }
  let latest: Boundary = { row: 0, total: 0 };
  let open = [latest];
  for (const row of Int32Array.from(new Set([...proposed, rows])).sort()) {
    const tooNear = open.filter((from) => row - from.row < MIN_SEGMENT_ROWS);
    const ways = open
      .filter((from) => row - from.row >= MIN_SEGMENT_ROWS)
      .map((from) => ({ from, total: from.total + cost(from.row, row) }))
      .sort((a, b) => a.total - b.total);
    if (ways.length === 0) continue;
    latest = { row, total: ways[0].total + penalty, previous: ways[0].from };
    // A split can cost a second slope, so the usual margin of one penalty would prune too much.
    const alive = ways.slice(0, MAX_OPEN).filter(({ total }) => total < latest.total + penalty);
    open = [...alive.map(({ from }) => from), ...tooNear, latest];
  }
  const changes: number[] = [];
  for (let at = latest.previous; at?.previous; at = at.previous) changes.push(at.row);
  return changes.reverse();
}

/** Moves each change to its best row between its neighbours. */
function settle(objective: Objective, changes: readonly number[], bends: boolean): number[] {
  const { rows, cost, bendCost, isSloped } = objective;
  const settled = [...changes];
  settled.forEach((_, index) => {
    const start = settled[index - 1] ?? 0;
    const end = settled[index + 1] ?? rows;
    const first = start + MIN_SEGMENT_ROWS;
    const last = end - MIN_SEGMENT_ROWS;
    const broken = cheapest(first, last, 1, (row) => cost(start, row) + cost(row, end));
    settled[index] = broken.row;
    if (!bends || !(isSloped(start, broken.row) || isSloped(broken.row, end))) return;
    // Two free lines fit almost equally well anywhere near a bend. Made to meet, they pin it down.
    const bent = cheapest(first, last, 1, (row) => bendCost(start, row, end));
    if (bent.cost < broken.cost + BEND_CREDIT) settled[index] = bent.row;
  });
  return settled;
}

/** The first row of each segment but the first. */
export function searchChanges(objective: Objective): number[] {
  const proposed = proposeChanges(objective);
  const first = partition(objective, proposed);
  if (first.length === 0) return first;
  // Two proposals may straddle one change, which the best split across both of them finds.
  const bounds = [0, ...first, objective.rows];
  const merged = first
    .slice(1)
    .flatMap((_, at) => promisingSplit(objective, bounds[at], bounds[at + 3]) ?? []);
  return partition(objective, [...proposed, ...merged, ...settle(objective, first, false)]);
}

export const placeChanges = (objective: Objective, changes: readonly number[]): number[] =>
  settle(objective, changes, true);
