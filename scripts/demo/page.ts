import { drawPlot, escapeHtml, type Plot } from './plot.js';

export interface Section {
  title: string;
  explanation: string;
  steps: { statement: string; result: string }[];
  plot: Plot;
}

const STYLE = `
body { max-width: 900px; margin: 2rem auto; padding: 0 1rem; font: 16px/1.5 system-ui, sans-serif; color: #1f2328; background: #fff }
h2 { margin: 2.2rem 0 0; font-size: 1.2rem }
p { margin: .3rem 0 .6rem }
pre { margin: .3rem 0; padding: .5rem .7rem; background: #f6f8fa; border-radius: 6px; font-size: 13px; overflow-x: auto }
pre.sql { white-space: pre-wrap }
summary, figcaption { font-size: 14px; color: #57606a }
figure { margin: .6rem 0 }
svg text { font-size: 12px; fill: #57606a }
svg path { stroke-width: 1.5; stroke-linejoin: round }
figcaption { display: flex; flex-wrap: wrap; gap: 0 1.2rem; justify-content: center }
figcaption span::before { content: ''; display: inline-block; width: 18px; height: 3px; margin-right: 6px; vertical-align: middle; background: var(--colour) }
.dashes::before { mask: repeating-linear-gradient(90deg, #000 0 4px, #0000 4px 7px) }
span.dots::before { width: 8px; height: 8px; border-radius: 50% }
span.band::before, span.shade::before { height: 12px; opacity: .25 }
`;

function renderSection({ title, explanation, steps, plot }: Section): string {
  const statements = steps.map(({ statement }) => `${statement};`).join('\n');
  const results = steps.map(({ result }) => `<pre>${escapeHtml(result)}</pre>`).join('');
  return `<h2>${escapeHtml(title)}</h2>
<p>${escapeHtml(explanation)}</p>
<pre class="sql">${escapeHtml(statements)}</pre>
${drawPlot(plot)}
<details><summary>The rows that IoTDB returned</summary>${results}</details>`;
}

export function renderPage(iotdbVersion: string, sections: Section[]): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>AINode demo</title>
<style>${STYLE}</style>
<h1>AINode demo</h1>
<p>Each result came through SQL from IoTDB ${escapeHtml(iotdbVersion)}, with this AINode beside it. The data is generated.</p>
${sections.map(renderSection).join('\n')}
</html>
`;
}
