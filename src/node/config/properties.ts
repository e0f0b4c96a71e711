import { decodeText } from '../../base/text.js';

export interface Property {
  key: string;
  /** As typed, without the spaces and quotes around it. Undefined on a line that holds only one word. */
  text: string | undefined;
  line: number;
}

const SEPARATOR = /[=:＝：\s]/;
const QUOTE_PAIRS = ['""', "''", '“”', '‘’'];
const ESCAPE = /\\(?:u([0-9a-fA-F]{4})|([\\:=#! ]))/g;

export function unquote(text: string): string {
  return text.length > 1 && QUOTE_PAIRS.includes(text[0] + text.at(-1)) ? text.slice(1, -1) : text;
}

/**
 * Undoes Java's escapes, but only where every backslash starts one. So `C:\\data` and `C:\data` both work,
 * and the `\n` of `C:\new` stays as it is.
 */
export function unescapeValue(text: string): string {
  if (text.replace(ESCAPE, '').includes('\\')) return text;
  return text.replace(ESCAPE, (_, hex?: string, character = '') =>
    hex ? String.fromCharCode(parseInt(hex, 16)) : character,
  );
}

/** The entries in file order. A line never continues on the next, since a Windows path may end in `\`. */
export function readProperties(bytes: Uint8Array): Property[] {
  return decodeText(bytes)
    .split('\n')
    .flatMap((untrimmed, index): Property[] => {
      const content = untrimmed.trim();
      if (content === '' || /^[#!;]/.test(content)) return [];
      const line = index + 1;
      const keyEnd = content.search(SEPARATOR);
      if (keyEnd < 0) return [{ key: content, text: undefined, line }];
      const value = content.slice(keyEnd).replace(/^\s*[=:＝：]?\s*/, '');
      return [{ key: content.slice(0, keyEnd), text: unquote(value), line }];
    });
}

/** The last value of each key. */
export function parseProperties(bytes: Uint8Array): Map<string, string> {
  return new Map(readProperties(bytes).map(({ key, text = '' }) => [key, unescapeValue(text)]));
}

function escapeValue(value: string): string {
  return value.replace(/\\|\p{Cc}|\p{Cs}|\ufeff|^[\s"'“‘]|\s$/gu, (character) =>
    character === '\\' ? '\\\\' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The text from which `parseProperties` reads the same entries. */
export function formatProperties(
  entries: ReadonlyMap<string, string | number> | Readonly<Record<string, string | number>>,
): string {
  const pairs = entries instanceof Map ? [...entries] : Object.entries(entries);
  return pairs.map(([key, value]) => `${key}=${escapeValue(String(value))}\n`).join('');
}
