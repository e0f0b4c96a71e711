import { type Note, type View, VIEWS } from './views.js';

/** A fault of level that has begun is not over until its ratio is under this. */
const STILL_OFF = 0.62;
const LASTING: readonly View[] = ['level', 'rest', 'relation'];
/** In the sum over columns and views, no single one counts for more. */
const MOST_RATIO = 6;

export const bitOf = (view: View): number => 1 << VIEWS.indexOf(view);

/** What the views of one column say about each row of the input. */
export class Evidence {
  /** The highest ratio to a limit. Above 1 the row is flagged. */
  readonly ratios: Float64Array;
  /** The views that flag the row, as bits. */
  readonly views: Uint16Array;
  /** 1 where the column is at least nearly too rough. */
  readonly restless: Uint8Array;

  /** Rows before `first` are never flagged. `squares` gathers the squared ratios of all columns. */
  constructor(
    length: number,
    private readonly scale: number,
    private readonly first: number,
    private readonly squares: Float64Array,
  ) {
    this.ratios = new Float64Array(length);
    this.views = new Uint16Array(length);
    this.restless = new Uint8Array(length);
  }

  readonly note: Note = (view, { rows }, own) => {
    const { ratios, views, squares, first } = this;
    const bit = bitOf(view);
    const scale = this.scale * (view === 'level' && first > 0 ? 1.1 : 1);
    const weight = view === 'move' ? 2 : 1;
    const lasts = LASTING.includes(view);
    const isRough = view === 'rough';
    for (let at = 0, run = 0; at < own.length; at++) {
      const row = rows[at];
      let ratio = scale * own[at];
      squares[row] += weight * Math.min(ratio, MOST_RATIO) ** 2;
      if (row < first) ratio = Math.min(ratio, 1);
      else if (lasts && run > 1 && ratio > STILL_OFF) ratio = Math.max(ratio, 1 + ratio / 100);
      run = ratio > 1 ? run + 1 : 0;
      if (run > 0) views[row] |= bit;
      if (isRough && ratio > 0.6) this.restless[row] = 1;
      if (ratio > ratios[row]) ratios[row] = ratio;
    }
  };
}
