const BLOCK_ROWS = 128;

/**
 * Runs a hot loop over rows 0 to before `rows` in short blocks. V8 then sees the whole function run before it
 * compiles it. A function that is compiled in the middle of its first long loop is soon thrown away again, or
 * stays several times slower than it could be.
 */
export function inBlocks(rows: number, run: (from: number, to: number) => void): void {
  for (let from = 0; from < rows; from += BLOCK_ROWS) run(from, Math.min(rows, from + BLOCK_ROWS));
}
