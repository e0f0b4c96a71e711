/** In well-behaved noise a finding is clear at this score, and in the wildest series at the second. */
export const CLEAR_SCORE = 1.2;
const CLEAR_SCORE_IF_WILD = 2;
/** The rarity that a doubtful finding needs in well-behaved noise, and in the wildest series. */
const LEAST_RARITY_IF_TAME = 0.92;
export const LEAST_RARITY = 0.7;
const TAME = 1.1;
const BRIEF_ROWS = 2;
/** Doubtful findings are added, largest first, until a series has this many in all. */
const allowedFindings = (rows: number): number => Math.min(1 + rows / 200, 8 + rows / 2000);
/** The share of the rows that doubtful findings may cover. Beyond it each flags one row. */
const DOUBTFUL_SHARE = 0.003;

export interface Rows {
  start: number;
  end: number;
}

export interface Finding extends Rows {
  /** The row that stands for it. */
  peak: number;
  /** The expected value, and how far the rows are from it. */
  base: number;
  height: number;
  /** Its size over the limit that this series' tail sets. */
  score: number;
  /** Its size over the limit that normal noise would set. */
  rarity: number;
}

const impact = ({ start, end, height, score }: Finding): number =>
  Math.abs(height) * Math.sqrt(end - start) * score;

/**
 * Flags the clear findings, and the largest doubtful ones. `wildness` is 1 for normal noise and grows with the
 * weight of the tails. A wild series is full of small surprises, and only its largest are worth an alarm.
 */
export function chooseFlags(
  findings: readonly Finding[],
  rows: number,
  wildness: number,
  strictness: number,
): Uint8Array {
  const clearScore = Math.min(CLEAR_SCORE_IF_WILD, CLEAR_SCORE * wildness);
  const clearBriefScore = wildness < TAME ? 1 : Math.min(clearScore, (1 + CLEAR_SCORE_IF_WILD) / 2);
  const leastRarity = Math.max(LEAST_RARITY, LEAST_RARITY_IF_TAME / wildness);
  const flags = new Uint8Array(rows);
  const claimed = new Uint8Array(rows);
  let allowed = allowedFindings(rows) / strictness ** 2;
  let spareRows = (DOUBTFUL_SHARE * rows) / strictness ** 2;
  for (const { start, end, peak, score, rarity } of findings.toSorted((a, b) => impact(b) - impact(a))) {
    const clear = score > (end - start <= BRIEF_ROWS ? clearBriefScore : clearScore);
    const known = claimed.subarray(start, end).includes(1);
    if (!clear && (known || allowed < 1 || rarity < leastRarity)) continue;
    if (!known) allowed--;
    claimed.fill(1, Math.max(0, start - BRIEF_ROWS), end + BRIEF_ROWS);
    const affordable = !clear && score > TAME && end - start <= spareRows;
    if (affordable) spareRows -= end - start;
    if (clear || affordable) flags.fill(1, start, end);
    else flags[peak] = 1;
  }
  return flags;
}
