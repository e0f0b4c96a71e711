import { AinodeError } from '../../base/errors.js';

export interface Row {
  /** Without the spaces around them. */
  cells: string[];
  line: number;
  /** Only where the table comes in several files. */
  file?: string;
}

export const lineOf = ({ line, file }: Row): string => (file ? `line ${line} of ${file}` : `line ${line}`);

export const unreadable = (message: string): AinodeError =>
  new AinodeError('invalid_input', message[0].toUpperCase() + message.slice(1));

/** At most `most` of the items, spread evenly over them. */
export function sampleOf<Item>(items: Item[], most = 200): Item[] {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, index) => items[Math.floor((index * items.length) / most)]);
}
