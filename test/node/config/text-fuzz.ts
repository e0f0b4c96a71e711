import fc from 'fast-check';

export const FUZZ = { seed: 20_260_101, numRuns: Number(process.env.FUZZ_RUNS ?? 300) };
export const FUZZ_TIMEOUT_MS = 60_000 + 10 * FUZZ.numRuns;

/** The ways in which editors save the same text. */
export const SAVINGS: Record<string, (text: string) => Buffer> = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a byte-order mark': (text) => Buffer.from(`\ufeff${text}`),
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  CR: (text) => Buffer.from(text.replaceAll('\n', '\r')),
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'UTF-16LE without a mark': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16BE without a mark': (text) => Buffer.from(text, 'utf16le').swap16(),
};

/** The text with a few stretches replaced by the given pieces or by any bytes. */
export function damaged(text: string, pieces: string[]): fc.Arbitrary<Buffer> {
  const insertion = fc.oneof(
    { weight: 4, arbitrary: fc.constantFrom(...pieces).map((piece) => Buffer.from(piece)) },
    { weight: 1, arbitrary: fc.uint8Array({ maxLength: 6 }) },
  );
  const edit = fc.tuple(fc.nat(text.length), fc.nat(8), insertion);
  return fc
    .array(edit, { minLength: 1, maxLength: 5 })
    .map((edits) =>
      edits.reduce(
        (bytes, [at, dropped, inserted]) =>
          Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + dropped)]),
        Buffer.from(text),
      ),
    );
}
