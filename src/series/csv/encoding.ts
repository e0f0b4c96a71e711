import { isUtf8 } from 'node:buffer';
import { decodeText, quoted } from '../../base/text.js';
import type { Reading } from './options.js';
import { unreadable } from './row.js';

const OTHER_FORMATS = [
  ['PK\x03\x04', 'a workbook or a zip archive. Save its sheet as CSV'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook. Save its sheet as CSV'],
  ['\x1f\x8b', 'compressed. Unpack it'],
  ['TsFile', 'a TsFile. Export it as CSV, with -ft csv'],
  ['PAR1', 'a Parquet file. Save it as CSV'],
];

/** Chinese comes in pairs of high bytes, mostly from one block. A Western letter stands among plain ones. */
function legacyEncodingOf(head: string): string {
  const runs = head.match(/[\x80-\xff]+/g) ?? [];
  const chinese = runs.filter((run) => /^(?:[\xa1-\xd7][\xa1-\xfe])+$/.test(run));
  return 2 * chinese.length > runs.length ? 'gb18030' : 'windows-1252';
}

function decodeAs(encoding: string, bytes: Buffer): string {
  try {
    return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    throw unreadable(
      `--encoding must be a name such as utf-8, gbk or windows-1251, but is ${quoted(encoding)}.`,
    );
  }
}

/** The text of a file, with `\n` for every line ending. */
export function textOf(bytes: Buffer, { encoding, note }: Reading): string {
  const head = bytes.toString('latin1', 0, 2 ** 16);
  const other = OTHER_FORMATS.find(([magic]) => head.startsWith(magic));
  if (other) throw unreadable(`The file is ${other[1]}.`);
  if (encoding) return decodeAs(encoding, bytes);
  const isUtf16 = /^(\xff\xfe|\xfe\xff)/.test(head) || bytes[0] === 0 || bytes[1] === 0;
  if (isUtf16 || isUtf8(bytes)) return decodeText(bytes);
  const guess = legacyEncodingOf(head);
  note(`The file is not UTF-8, and is read as ${guess}. If its names look wrong, set --encoding.`);
  return decodeAs(guess, bytes);
}
