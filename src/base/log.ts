interface LogMethod {
  (message: string): void;
  (fields: object, message: string): void;
}

/** The part of pino that the code uses. */
export type Log = Record<'debug' | 'info' | 'warn' | 'error', LogMethod>;

const ignore = (): void => {};

export const SILENT_LOG: Log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
