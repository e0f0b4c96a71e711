import { significant } from '../base/digits.js';
import { element, wrap } from './markup.js';
import { drawPlot, type Plot } from './plot.js';

/** Every string is shown as text, whatever it holds. */
export type Block =
  | Plot
  | { kind: 'heading' | 'text' | 'code'; text: string }
  | { kind: 'table'; header: string[]; rows: (string | number)[][] }
  | { kind: 'folded'; summary: string; blocks: Block[] };

const STYLE = `
body { max-width: 900px; margin: 2rem auto; padding: 0 1rem; font: 16px/1.5 system-ui, sans-serif; color: #1f2328; background: #fff; overflow-wrap: anywhere }
h1 { font-size: 1.6rem }
h2 { margin: 2.2rem 0 0; font-size: 1.2rem }
p { margin: .3rem 0 .6rem }
pre { margin: .3rem 0; padding: .5rem .7rem; background: #f6f8fa; border-radius: 6px; font-size: 13px; white-space: pre-wrap }
details pre { white-space: pre; overflow-x: auto }
table { margin: .6rem 0; border-collapse: collapse; font-size: 14px }
th, td { padding: .15rem .7rem; border-bottom: 1px solid #eaeef2; text-align: left }
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
summary, figcaption { font-size: 14px; color: #57606a }
figure { margin: .6rem 0 }
svg text { font-size: 12px; fill: #57606a }
svg path { stroke-width: 1.5; stroke-linejoin: round; stroke-linecap: round }
figcaption { display: flex; flex-wrap: wrap; gap: 0 1.2rem; justify-content: center }
figcaption span::before { content: ''; display: inline-block; width: 18px; height: 3px; margin-right: 6px; vertical-align: middle; background: var(--colour) }
.dashes::before { mask: repeating-linear-gradient(90deg, #000 0 4px, #0000 4px 7px) }
span.dots::before { width: 8px; height: 8px; border-radius: 50% }
span.band::before, span.shade::before { height: 12px; opacity: .25 }
`;

const TAGS = { heading: 'h2', text: 'p', code: 'pre' };

const shortNumber = (value: number): string =>
  Number.isNaN(value) ? '' : String(Number.isInteger(value) ? value : significant(value, 6));

function renderTable(header: string[], rows: (string | number)[][]): string {
  const numeric = header.map((_, column) => rows.some((row) => typeof row[column] === 'number'));
  const line = (tag: string, cells: (string | number)[]): string =>
    wrap(
      'tr',
      {},
      ...cells.map((cell, column) =>
        element(
          tag,
          numeric[column] ? { class: 'number' } : {},
          typeof cell === 'number' ? shortNumber(cell) : cell,
        ),
      ),
    );
  return wrap('table', {}, line('th', header), rows.map((row) => line('td', row)).join(''));
}

function renderBlock(block: Block): string {
  switch (block.kind) {
    case 'series':
    case 'bars':
      return drawPlot(block);
    case 'table':
      return renderTable(block.header, block.rows);
    case 'folded':
      return wrap('details', {}, element('summary', {}, block.summary), ...block.blocks.map(renderBlock));
    default:
      return element(TAGS[block.kind], {}, block.text);
  }
}

/** One HTML file that needs no other, and runs no script. */
export const renderPage = (title: string, blocks: Block[]): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
${element('title', {}, title)}
<style>${STYLE}</style>
${element('h1', {}, title)}
${blocks.map(renderBlock).join('\n')}
</html>
`;
