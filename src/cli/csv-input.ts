import { createReadStream } from 'node:fs';
import { getHeapStatistics } from 'node:v8';
import { AinodeError, messageOf, systemCodeOf } from '../base/errors.js';
import { type Limits, MEGABYTE } from '../base/limits.js';
import type { CsvOptions, Reading } from '../series/csv/options.js';
import { type CsvFile, type NamedFrame, readCsv } from '../series/csv/read.js';
import { TimeZone } from '../series/time/zone.js';
import { badFlag, parsePairs } from './terminal.js';

/** The options as they are typed. */
export interface CsvFlags extends Omit<CsvOptions, 'header' | 'timeZone' | 'where'> {
  header?: string;
  timeZone?: string;
  where?: string[];
}

/** The cells of a file take up to forty times its size while it is read. */
const LARGEST_FILE_MB = Math.floor(getHeapStatistics().heap_size_limit / 40 / MEGABYTE);

function optionsOf(flags: CsvFlags): CsvOptions {
  const { header, timeZone: zoneName, separator: typed } = flags;
  if (header !== undefined && !/^\d{1,6}$/.test(header))
    throw badFlag('--header', 'the number of a line', header);
  const timeZone = zoneName === undefined ? undefined : TimeZone.named(zoneName);
  if (zoneName !== undefined && !timeZone)
    throw badFlag('The time zone', 'one such as Europe/Berlin or UTC+8', zoneName);
  const separator = typed?.replace(/^(tab|\\t)$/i, '\t');
  if (separator !== undefined && !/^[^"\n\r]$/.test(separator))
    throw badFlag('--separator', 'one character, or tab', separator);
  return {
    ...flags,
    header: header === undefined ? undefined : Number(header),
    timeZone,
    separator,
    columns: flags.columns?.flatMap((list) => list.split(',')).map((name) => name.trim()),
    where: parsePairs('--where', 'device=line1', flags.where),
  };
}

async function readFiles(names: string[]): Promise<CsvFile[]> {
  const files: CsvFile[] = [];
  let size = 0;
  for (const name of names) {
    const pieces: Buffer[] = [];
    try {
      for await (const piece of (name === '-'
        ? process.stdin
        : createReadStream(name)) as AsyncIterable<Buffer>) {
        pieces.push(piece);
        if ((size += piece.length) > LARGEST_FILE_MB * MEGABYTE) break;
      }
    } catch (error) {
      const known: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' };
      const reason = known[systemCodeOf(error) ?? ''] ?? messageOf(error);
      throw new AinodeError('invalid_input', `Cannot read ${name}: ${reason}. Name a CSV file.`);
    }
    if (size > LARGEST_FILE_MB * MEGABYTE) {
      throw new AinodeError(
        'limit_exceeded',
        `The input has more than ${LARGEST_FILE_MB} MB. Export fewer rows or columns, or give Node.js more memory, as with NODE_OPTIONS=--max-old-space-size=8192.`,
      );
    }
    files.push({ name, bytes: Buffer.concat(pieces) });
  }
  return files;
}

/** Reads the parts of one table. `note` is told what was assumed or left out. */
export async function readCsvInput(
  names: string[],
  flags: CsvFlags,
  limits: Limits,
  note: Reading['note'],
): Promise<NamedFrame> {
  const reading = { ...optionsOf(flags), note };
  const files = await readFiles(names);
  try {
    return readCsv(files, reading, limits);
  } catch (error) {
    if (!(error instanceof AinodeError) || names.length > 1 || names[0] === '-') throw error;
    throw new AinodeError(error.code, `${names[0]}: ${error.message}`);
  }
}
