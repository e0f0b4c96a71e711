/** Flagged rows with fewer than `quietRows` others between them. */
export interface Episode {
  first: number;
  last: number;
  /** The row at which it has been quiet for long enough. Absent while it is open. */
  over?: number;
}

const BLOCKS = 16;
/** Flags in more blocks of the history than this are something that lasts or recurs, and so the new normal. */
const MOST_FAULTY_BLOCKS = 4;

export function episodesOf(flags: Uint8Array, quietRows: number): Episode[] {
  const episodes: Episode[] = [];
  for (let row = flags.indexOf(1); row >= 0; row = flags.indexOf(1, row + 1)) {
    const current = episodes.at(-1);
    if (current && row - current.last <= quietRows) current.last = row;
    else episodes.push({ first: row, last: row });
  }
  for (const episode of episodes)
    if (episode.last + quietRows < flags.length) episode.over = episode.last + quietRows;
  return episodes;
}

/**
 * Which rows of a history a detector may learn from, given their flags: the first `rows`, but for `leftOut`.
 * Without this a fault would become normal as soon as it had been reported.
 */
export function normalPart(flags: Uint8Array, quietRows: number): { rows: number; leftOut: number[] } {
  const open = episodesOf(flags, quietRows).at(-1);
  const rows = open && open.over === undefined && 2 * open.first >= flags.length ? open.first : flags.length;
  const flagged: number[] = [];
  for (let row = flags.indexOf(1); row >= 0 && row < rows; row = flags.indexOf(1, row + 1)) flagged.push(row);
  const blocks = new Set(flagged.map((row) => Math.floor((row * BLOCKS) / rows)));
  return { rows, leftOut: blocks.size <= MOST_FAULTY_BLOCKS ? flagged : [] };
}
