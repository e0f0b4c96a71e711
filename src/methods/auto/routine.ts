// A routine is the usual day or week. A change of it is told by a table of two days: a working day, then a day of rest.
import { median } from '../../numeric/statistics.js';
import { pickQuantile } from '../../numeric/vectors.js';
import { extentOf } from '../../signal/extent.js';
import { usualWeek } from './days-off.js';
import { findMidnight } from './idle-days.js';

/** The departures from a routine, by their places in the table. */
export class Tally {
  readonly sums: Float64Array;
  readonly counts: Float64Array;
  squares = 0;
  /** The part of the squares that each place's mean accounts for. */
  explained = 0;
  rows = 0;
  places = 0;

  constructor(day: number) {
    this.sums = new Float64Array(2 * day);
    this.counts = new Float64Array(2 * day);
  }

  add(place: number, departure: number): void {
    if (Number.isNaN(departure)) return;
    const { sums, counts } = this;
    if (counts[place]) this.explained -= sums[place] ** 2 / counts[place];
    else this.places++;
    this.explained += (sums[place] += departure) ** 2 / ++counts[place];
    this.squares += departure * departure;
    this.rows++;
  }

  /** A place's mean explains some noise too, so each has a price. */
  scoreAt(noise: number): number {
    return this.explained / noise ** 2 - 4 * this.places;
  }
}

function strayOf(departures: Float64Array, day: number): number {
  const strays: number[] = [];
  for (let start = departures.length - day; start >= 0; start -= day) {
    let squares = 0;
    let count = 0;
    for (let row = start; row < start + day; row++) {
      if (Number.isNaN(departures[row])) continue;
      squares += departures[row] ** 2;
      count++;
    }
    if (count) strays.push(Math.sqrt(squares / count));
  }
  return strays.length ? pickQuantile(Float64Array.from(strays), 0.9) : Infinity;
}

export class Routine {
  readonly usual: Float64Array;
  readonly departures: Float64Array;
  /** The root mean square of a day's departures that nine of its own days in ten stay under. */
  readonly stray: number;
  /** For each row of the cycle, 1 on a day of rest. */
  private readonly rests: Uint8Array;
  private midnight = 0;
  /** By how many rows the days of rest lie later than `rests` has them. */
  private delay = 0;

  /** That of the rows before `end`. The cycle is a day or a week. */
  constructor(
    values: Float64Array,
    end: number,
    private readonly day: number,
    cycle: number,
  ) {
    this.usual = usualWeek(values.subarray(0, end), cycle);
    this.departures = new Float64Array(values.length);
    for (let row = 0; row < values.length; row++)
      this.departures[row] = values[row] - this.usual[row % cycle];
    // The routine was made of these very days, so they stray less than new ones would.
    this.stray = (strayOf(this.departures.subarray(0, end), day) * end) / (end - cycle) + 1e-9;
    this.rests = new Uint8Array(cycle);
    if (cycle > day) this.markRests();
  }

  /** Rows before the first and after the last have a place too. */
  placeOf(row: number): number {
    const { rests, day } = this;
    const slot = (row % rests.length) + rests.length;
    return (slot % day) + day * rests[(slot + rests.length - this.delay) % rests.length];
  }

  /** The row from which on the departures repeat best from day to day. */
  likeliestChange(earliest: number): number {
    const { departures } = this;
    const tally = new Tally(this.day);
    let start = departures.length - 1;
    for (let row = start, most = 0; row >= earliest; row--) {
      tally.add(this.placeOf(row), departures[row]);
      const score = tally.scoreAt(this.stray);
      if (score > most + 1e-6) [start, most] = [row, score];
    }
    return start;
  }

  since(start: number, end = this.departures.length): Tally {
    const tally = new Tally(this.day);
    for (let row = start; row < end; row++) tally.add(this.placeOf(row), this.departures[row]);
    return tally;
  }

  /** A new shift may reach past the middle of the old night. Days then part where the weekends show it, or else outside the shift. */
  partDaysAnew(start: number): void {
    const { day, midnight } = this;
    const { sums, counts, explained } = this.since(start);
    let best = { delay: 0, score: -Infinity };
    for (const hours of Array.from({ length: 23 }, (_, at) => (at % 2 ? (at + 1) / 2 : -at / 2))) {
      this.delay = Math.round((hours * day) / 24);
      const tally = this.since(start);
      const phase = (midnight + this.delay + day) % day;
      const busy = sums[phase] ** 2 / counts[phase] / explained || 0;
      const score = tally.scoreAt(this.stray) - day * busy;
      if (score > best.score + 0.5) best = { delay: this.delay, score };
    }
    this.delay = best.delay;
  }

  private markRests(): void {
    const { usual, day, rests } = this;
    const midnight = (this.midnight = findMidnight(usual, day));
    const weekdayOf = (slot: number): number => Math.floor((slot + usual.length - midnight) / day) % 7;
    const oddness = new Float64Array(7);
    for (let phase = 0; phase < day; phase++) {
      const typical = median(oddness.map((_, weekday) => usual[weekday * day + phase]));
      for (let slot = phase; slot < usual.length; slot += day)
        oddness[weekdayOf(slot)] += Math.abs(usual[slot] - typical);
    }
    const limit = Math.max(extentOf(oddness).high / 2, 2 * median(oddness));
    for (let slot = 0; slot < rests.length; slot++) rests[slot] = Number(oddness[weekdayOf(slot)] > limit);
  }
}
