const TERMINAL_TICK_MS = 200;
const LOG_TICK_MS = 10_000;

/** Shows on stderr that `work` is going on: one line that is redrawn on a terminal, else a line now and then. */
export async function withProgress<T>(
  title: string,
  work: (setDetail: (detail: string) => void) => Promise<T>,
): Promise<T> {
  const { stderr } = process;
  const started = Date.now();
  let detail = '';
  const show = (state: string): void => {
    const line = `${title}: ${state}${Math.round((Date.now() - started) / 1000)} s`;
    stderr.write(stderr.isTTY ? `\r\x1b[K${line.slice(0, (stderr.columns || 80) - 1)}` : `${line}\n`);
  };
  if (!stderr.isTTY) stderr.write(`${title} ...\n`);
  const timer = setInterval(() => show(detail), stderr.isTTY ? TERMINAL_TICK_MS : LOG_TICK_MS);
  try {
    const result = await work((text) => (detail = `${text}, `));
    show('done in ');
    return result;
  } finally {
    clearInterval(timer);
    if (stderr.isTTY) stderr.write('\n');
  }
}
