import { AinodeError } from '../../base/errors.js';

// IoTDB's SQL has one escape: the enclosing quote, written twice. A backslash is an ordinary character.
const enclose = (text: string, quote: string): string =>
  `${quote}${text.replaceAll(quote, quote + quote)}${quote}`;

/** A string literal, in either dialect. */
export const quoteLiteral = (text: string): string => enclose(text, "'");

/** The name of a database, table or column in the table dialect. */
export const quoteIdentifier = (name: string): string => enclose(name, '"');

/** One level of a path in the tree dialect, taken literally. */
export const quoteNode = (name: string): string => enclose(name, '`');

const NODE = /(`(?:[^`]|``)+`|[^.`]+)(?:\.(?!$)|$)/gy;
const WILDCARD = /^(\*\*|\*?[\w\u2e80-\u9fff]*\*?)$/;

function quotedNodes(path: string): string[] {
  const matches = [...path.matchAll(NODE)];
  const [root, ...nodes] = matches.map((match) => match[1]);
  const isWhole = matches.map((match) => match[0]).join('') === path;
  if (!isWhole || root?.toLowerCase() !== 'root' || nodes.length === 0) {
    throw new AinodeError(
      'invalid_input',
      `"${path.slice(0, 200)}" is not a path. Write it like root.plant.line1.** or root.plant.\`line.1\`.load.`,
    );
  }
  const staysAsItIs = (node: string): boolean =>
    node.startsWith('`') || (node.includes('*') && WILDCARD.test(node));
  return ['root', ...nodes.map((node) => (staysAsItIs(node) ? node : quoteNode(node)))];
}

/**
 * A path or pattern as a user types it or `show timeseries` prints it, made safe to put in a statement.
 * Wildcards keep their meaning, and everything else is a name.
 */
export const quotePath = (path: string): string => quotedNodes(path).join('.');

/** The two quoted halves of a series' path, for `select MEASUREMENT from DEVICE`. */
export function quoteSeries(path: string): { device: string; measurement: string } {
  const nodes = quotedNodes(path);
  return { device: nodes.slice(0, -1).join('.'), measurement: nodes[nodes.length - 1] };
}
