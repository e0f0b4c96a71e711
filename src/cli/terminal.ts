import { AinodeError } from '../base/errors.js';
import { quoted } from '../base/text.js';

/** Names and reasons hold anybody's text, which must not steer the terminal. */
export const printable = (text: string): string => text.replace(/\p{Cc}+/gu, ' ');

/** To standard error, so that it stays out of a result that is piped on. */
export const remark = (text: string): void => console.error(printable(text));

export const badFlag = (flag: string, wanted: string, text: string): AinodeError =>
  new AinodeError('invalid_parameter', `${flag} must be ${wanted}, but is ${quoted(text)}.`);

/** The values of a flag that takes `name=value`. */
export function parsePairs(what: string, example: string, texts: string[] = []): [string, string][] {
  return texts.map((text) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
    if (name) return [name.trim(), value];
    throw new AinodeError('invalid_parameter', `Write ${what} like ${example}, not ${quoted(text)}.`);
  });
}

/** Aborts on Ctrl-C and its like, so that the command can tidy up. */
export function interruption(work: string): AbortSignal {
  const abort = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.once(name, () => abort.abort(new AinodeError('cancelled', `${work} was cancelled.`)));
  }
  return abort.signal;
}
