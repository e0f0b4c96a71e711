/** Consecutive rows of one series, in rising time order, with NaN for a missing value. */
export interface SeriesChunk {
  times: BigInt64Array;
  values: Float64Array;
}

export interface SeriesInfo {
  name: string;
  /** Places the held-out part and paces the progress. `read` may give more or fewer if the data changes. */
  rows: number;
}

/** The series to learn from. A series may be read more than once, and a reading may be left early. */
export interface TrainingData {
  series(): Promise<SeriesInfo[]>;
  read(name: string): AsyncIterable<SeriesChunk>;
}

/** Series that are in memory already, by name. */
export const heldData = (series: ReadonlyMap<string, SeriesChunk>): TrainingData => ({
  series: async () => [...series].map(([name, { times }]) => ({ name, rows: times.length })),
  async *read(name) {
    const chunk = series.get(name);
    if (chunk) yield chunk;
  },
});
