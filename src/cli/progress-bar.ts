const WIDEST_BAR = 40;
/** For the brackets, the percentage and the longest stage. */
const TEXT_COLUMNS = 20;
const CLEAR_LINE = '\r\x1b[K';

type Output = Pick<NodeJS.WriteStream, 'write'> & Partial<Pick<NodeJS.WriteStream, 'isTTY' | 'columns'>>;

/** A bar that is redrawn on a terminal. Anywhere else, a line for each stage and each tenth. */
export class ProgressBar {
  private shown?: string;

  constructor(private readonly output: Output) {}

  show({ stage, fraction }: { stage: string; fraction: number }): void {
    const { isTTY, columns } = this.output;
    const percent = Math.floor(100 * fraction);
    const step = `${stage} ${isTTY ? percent : Math.floor(percent / 10)}`;
    if (step === this.shown) return;
    this.shown = step;
    const text = `${String(percent).padStart(3)}% ${stage}`;
    const width = Math.max(0, Math.min(WIDEST_BAR, (columns || Infinity) - TEXT_COLUMNS));
    const bar = '#'.repeat(Math.floor(width * fraction)).padEnd(width, '-');
    this.output.write(isTTY ? `${CLEAR_LINE}[${bar}] ${text}` : `${text}\n`);
  }

  clear(): void {
    if (this.output.isTTY) this.output.write(CLEAR_LINE);
  }
}
