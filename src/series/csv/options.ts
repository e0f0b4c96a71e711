import type { TimeZone } from '../time/zone.js';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
/** `serial` is a spreadsheet's count of days. */
export const TIME_COUNTS = ['s', 'ms', 'us', 'ns', 'serial'] as const;

export type DateOrder = (typeof DATE_ORDERS)[number];
export type TimeCount = (typeof TIME_COUNTS)[number];
export type DecimalMark = 'point' | 'comma';

/** What settles a file that can be read in several ways. Each has a flag of its name, which messages name. */
export interface CsvOptions {
  encoding?: string;
  separator?: string;
  /** The line of the column names, from 1. 0 where there is none. */
  header?: number;
  /** A column's name or position from 1, or `none`. */
  time?: string;
  timeFormat?: DateOrder | TimeCount;
  /** The clock of times that carry no offset. UTC by default. */
  timeZone?: TimeZone;
  decimal?: DecimalMark;
  /** Further words that stand for a missing value. */
  missing?: string[];
  /** Names or positions, in the order wanted. */
  columns?: string[];
  /** A column and the text that it must hold. */
  where?: [column: string, text: string][];
  /** The first time to read, and the first not to. */
  start?: string;
  end?: string;
}

/** The options, and where to say what was assumed or left out. */
export interface Reading extends CsvOptions {
  note(text: string): void;
}
