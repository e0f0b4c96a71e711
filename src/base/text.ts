/** Stands where the bytes were no valid text, as in a file saved in a legacy code page. */
export const UNDECODABLE = '\ufffd';

function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  // Without a byte-order mark, the zero half of a leading ASCII character gives UTF-16 away.
  if (first !== 0 && second === 0) return 'utf-16le';
  return first === 0 && second !== 0 ? 'utf-16be' : 'utf-8';
}

/** A hand-edited file in UTF-8 or UTF-16, without byte-order marks and with `\n` for every line ending. */
export function decodeText(bytes: Uint8Array): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  // Joined files have marks in the middle, and old Windows tools end a file with Ctrl-Z.
  const end = text.endsWith('\x1a') ? -1 : undefined;
  return text.slice(0, end).replaceAll('\ufeff', '').replace(/\r\n?/g, '\n');
}

/** A user's text as a message shows it: short, quoted and on one line. */
export function quoted(text: string, maxLength = 80): string {
  const short = text.length > maxLength ? `${text.slice(0, maxLength)}...` : text;
  return `"${short.replace(/[\p{Cc}\u2028\u2029]/gu, '?')}"`;
}
