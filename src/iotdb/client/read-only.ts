import { AinodeError } from '../../base/errors.js';

/** A text, a quoted name, a number with whatever clings to it, a word, the start of a comment, or one character. */
const TOKEN = /'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"|`[^`]*(?:``[^`]*)*`|\d[\w.]*|\w+|--|\/\*|\S/g;

/** IoTDB reserves these, so no name is spelt so without quotes. */
const WRITING_WORDS = ['INTO', 'INSERT', 'DELETE'];
const MODEL_FUNCTIONS = ['FORECAST', 'CLASSIFY'];

/** IoTDB reads `1into` as two tokens. */
const isWord = (token: string, word: string): boolean =>
  token === word || (/^\d/.test(token) && token.endsWith(word));

function problemOf(tokens: string[]): string | undefined {
  if (!['SELECT', 'WITH'].includes(tokens.find((token) => token !== '(') ?? '')) return 'begins otherwise';
  for (const [index, token] of tokens.entries()) {
    if (token === ';') return 'has a second statement';
    // Only the table dialect has comments, so the two would read what follows differently.
    if (token === '--' || token === '/*') return 'has a comment';
    if (/^['"`]$/.test(token)) return `has a ${token} that is never closed`;
    const writing = WRITING_WORDS.find((word) => isWord(token, word));
    if (writing) return `has ${writing}`;
    const name = token.replace(/^["`]|["`]$/g, '');
    if (tokens[index + 1] === '(' && MODEL_FUNCTIONS.some((word) => isWord(name, word)))
      return 'calls a model';
  }
  // Neither word is reserved, so each may name a column.
  const update = tokens.indexOf('UPDATE');
  return update > 0 && tokens[update - 1] === ')' && tokens.includes('SET', update)
    ? 'has UPDATE'
    : undefined;
}

/** A user's query runs under the node's own login, so it may do nothing but read. Gives it without its semicolon. */
export function checkReadOnly(sql: string, subject = 'A covariate query'): string {
  const query = sql.trim().replace(/;$/, '');
  const problem = problemOf((query.match(TOKEN) ?? []).map((token) => token.toUpperCase()));
  if (problem === undefined) return query;
  throw new AinodeError(
    'invalid_parameter',
    `${subject} must be one SELECT that only reads, with no comment and no model call inside, but it ${problem}.`,
  );
}
