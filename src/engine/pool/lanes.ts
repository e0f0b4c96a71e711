// Which waiting task starts next. The pool's usual slots go to tasks in their order. Beyond those, each lane of
// running times may have one task, so that a short task never waits for a longer one. There is no clock here.

/** The upper ends of the lanes, in milliseconds. The last lane has none. */
const LANE_ENDS = [25, 200, 1500];

/** The tasks that may run beyond the usual slots. */
export const EXTRA_SLOTS = LANE_ENDS.length + 1;

export function laneOf(milliseconds: number): number {
  let lane = 0;
  while (milliseconds > LANE_ENDS[lane]) lane++;
  return lane;
}

/** How long tasks of one kind take: the shorter of the last two, so that one stall does not mislead. */
export class Pace {
  private last: number;

  constructor(public milliseconds: number) {
    this.last = milliseconds;
  }

  note(milliseconds: number): void {
    this.milliseconds = Math.min(this.last, milliseconds);
    this.last = milliseconds;
  }
}

export interface Paced {
  /** Without one, a task counts as long. */
  pace?: Pace;
  background?: boolean;
  startedAt?: number;
}

export interface Slots<Task> {
  count: number;
  running: readonly Task[];
  now: number;
  /** Whether some worker could take the task. */
  canPlace(task: Task): boolean;
}

export function nextToStart<Task extends Paced>(
  waiting: Iterable<Task>,
  { count, running, now, canPlace }: Slots<Task>,
): Task | undefined {
  if (running.length < count) {
    let background: Task | undefined;
    for (const task of waiting) {
      if (task.background) background ??= canPlace(task) ? task : undefined;
      else if (canPlace(task)) return task;
    }
    return background;
  }
  if (running.length >= count + EXTRA_SLOTS) return undefined;
  // A task that outruns its estimate shows that the others of its kind are longer too.
  const elapsed = new Map<Pace | undefined, number>();
  for (const { pace, startedAt = now } of running)
    elapsed.set(pace, Math.max(elapsed.get(pace) ?? 0, now - startedAt));
  const laneFor = ({ pace }: Task): number =>
    laneOf(Math.max(pace?.milliseconds ?? Infinity, elapsed.get(pace) ?? 0));
  const taken = new Set(running.filter(({ background }) => !background).map(laneFor));
  for (const task of waiting)
    if (!task.background && !taken.has(laneFor(task)) && canPlace(task)) return task;
  return undefined;
}
