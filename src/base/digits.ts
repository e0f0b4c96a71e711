/** Rounded to so many significant digits. */
export const significant = (value: number, digits: number): number => Number(value.toPrecision(digits));

/** A single-precision number with the fewest digits that give it back. */
export function shortFloat(value: number): number {
  for (let digits = 6; digits < 9; digits++) {
    const short = significant(value, digits);
    if (Math.fround(short) === value) return short;
  }
  return significant(value, 9);
}

/** "1 row", "2 rows". */
export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
