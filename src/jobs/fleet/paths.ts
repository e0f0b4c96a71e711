import { quotePath } from '../../iotdb/client/sql-text.js';

const LEVEL = /`(?:[^`]|``)+`|[^.`]+/g;

/** The levels of a path or a pattern, each ready for a statement: `root`, then quoted names and wildcards. */
export const levelsOf = (path: string): string[] => quotePath(path).match(LEVEL) ?? [];

export const isWildcard = (level: string): boolean => !level.startsWith('`') && level.includes('*');

export const startsWith = (levels: string[], prefix: string[]): boolean =>
  prefix.every((level, index) => levels[index] === level);

export const nameOfLevel = (level: string): string => level.slice(1, -1).replaceAll('``', '`');

/** A quoted path as IoTDB prints it, with quotes only where a name needs them. */
export const printPath = (path: string): string =>
  path.replace(LEVEL, (level) =>
    /^`[\w\u2e80-\u9fff]+`$/.test(level) && !/^`\d+(e\d+)?`$/i.test(level) ? nameOfLevel(level) : level,
  );
