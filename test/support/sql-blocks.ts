import { readdirSync, readFileSync } from 'node:fs';
import { projectPath } from '../../scripts/iotdb/paths.js';
import { splitStatements } from '../../scripts/iotdb/statements.js';

/** The release that stands for each protocol in the manual. */
export const RELEASES = { '2.0.8': '2.0.10', '2.0.5': '2.0.5', '2.0.1': '2.0.1' };

export const PAGES = [
  'README.md',
  ...readdirSync(projectPath('docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name.replaceAll('\\', '/')}`)
    .sort(),
];

/** The `sql` blocks of a page. The last sentence before a block names its versions, and the table dialect. */
export function sqlBlocksOf(page: string) {
  const text = readFileSync(projectPath(page), 'utf8');
  return [...text.matchAll(/^ *```sql\n([^]*?)^ *```/gm)].map(({ 1: script, index }) => {
    const before = text.slice(0, index).trimEnd();
    const paragraph = before
      .split(/\n\n|```/)
      .at(-1)!
      .replace(/\s+/g, ' ');
    const sentence = paragraph.split(/(?<=[.?!]) /).at(-1)!;
    const named: string[] = sentence.match(/\b2\.0\.\d+/g) ?? [];
    return {
      place: `${page}:${text.slice(0, index).split('\n').length}`,
      heading: [...before.matchAll(/^#+ (.*)/gm)].at(-1)?.[1] ?? '',
      versions: Object.values(RELEASES).filter((release) => named.includes(release)),
      dialect: /table dialect/.test(sentence) ? ('table' as const) : ('tree' as const),
      script,
      ...splitStatements(script),
    };
  });
}

export type SqlBlock = ReturnType<typeof sqlBlocksOf>[number];
