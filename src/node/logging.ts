import { pino } from 'pino';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { createRedactor } from '../base/redact.js';
import { LogFile } from './log-file.js';

export interface LoggerOptions {
  directory: string;
  level: keyof Log;
  /** Never written, wherever in a line they stand. */
  secrets: readonly string[];
  /** Whether lines also go to standard output, in readable form. */
  console: boolean;
}

interface LogRecord {
  level: keyof Log;
  time: string;
  msg?: string;
  [field: string]: unknown;
}

const LEVEL_COLOURS = { debug: 90, info: 32, warn: 33, error: 31 };
const SECRET_FIELD = /password|token$|secret|authorization/i;
/** Lines for a reader that has stopped reading are dropped beyond this. */
const MAX_UNREAD_BYTES = 2 ** 20;

/** A user's text can neither forge a line nor send commands to the terminal. */
const printable = (text: string): string => text.replaceAll('\n', '\n    ').replace(/[^\P{Cc}\n\t]/gu, '?');

function readable({ level, time, msg = '', err, ...fields }: LogRecord): string {
  const label = level.toUpperCase().padEnd(5);
  const coloured = process.stdout.isTTY && process.stdout.hasColors();
  const details = Object.entries(fields).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
  const cause =
    err === undefined ? '' : `\n${(err as { stack?: string } | null)?.stack ?? JSON.stringify(err)}`;
  const shownLabel = coloured ? `\x1b[${LEVEL_COLOURS[level]}m${label}\x1b[0m` : label;
  return `${time} ${shownLabel} ${printable(msg + details.join('') + cause)}\n`;
}

function print(record: LogRecord): void {
  if (process.stdout.writable && process.stdout.writableLength < MAX_UNREAD_BYTES) {
    process.stdout.write(readable(record));
  }
}

const ownWarning = (msg: string): LogRecord => ({ level: 'warn', time: new Date().toISOString(), msg });

/** Writes records as JSON lines. While the disk refuses them it counts them, and says so afterwards. */
function recordWriter(file: LogFile, report: (record: LogRecord) => void): (record: LogRecord) => void {
  let lost = 0;
  return (record) => {
    // The last line before a gap may have been cut short, so the note starts on a new one.
    const gap =
      lost > 0 ? `\n${JSON.stringify(ownWarning(`${lost} log lines could not be written.`))}\n` : '';
    try {
      file.append(`${gap}${JSON.stringify(record)}\n`);
      lost = 0;
    } catch (error) {
      if (lost++ > 0) return;
      report(
        ownWarning(`Cannot write the log file (${messageOf(error)}). Free space or change ain_logs_dir.`),
      );
    }
  };
}

export async function createLogger(options: LoggerOptions): Promise<{ log: Log; close(): Promise<void> }> {
  const redact = createRedactor(options.secrets);
  const hide = (name: string, value: unknown): unknown => {
    if (typeof value !== 'string') return value;
    return SECRET_FIELD.test(name) ? '***' : redact(value);
  };
  const file = new LogFile(options.directory);
  const store = recordWriter(file, print);
  // A closed pipe or a full disk behind standard output must not end the process.
  const ignore = (): void => {};
  process.stdout.on('error', ignore);

  const log = pino(
    {
      level: options.level,
      base: null,
      timestamp: false,
      formatters: { level: (level) => ({ level }) },
      serializers: { err: pino.stdSerializers.err, error: pino.stdSerializers.err },
    },
    {
      write(line) {
        // pino starts the line with the level. A field of the same name, or one called time, must not win.
        const own = { time: new Date().toISOString(), level: line.split('"', 4)[3] as keyof Log };
        const record = { ...own, ...(JSON.parse(line, hide) as object), ...own };
        store(record);
        if (options.console) print(record);
      },
    },
  );

  return {
    log,
    async close() {
      file.close();
      process.stdout.off('error', ignore);
    },
  };
}
