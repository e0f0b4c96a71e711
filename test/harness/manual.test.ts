import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { projectPath } from '../../scripts/iotdb/paths.js';
import { PAGES, sqlBlocksOf } from '../support/sql-blocks.js';

// test/e2e/docs.test.ts runs the blocks.
it.each(PAGES)('%s has sql blocks that name their versions and can be pasted', (page) => {
  for (const { place, versions, script, rest } of sqlBlocksOf(page)) {
    expect.soft(versions, `${place}: the sentence before it names no version`).not.toEqual([]);
    expect.soft(rest.trim(), `${place}: a statement lacks its semicolon`).toBe('');
    expect.soft(script, `${place}: the tree dialect has no comments`).not.toMatch(/(^|\s)-- /);
    expect.soft(script, `${place}: its times are wrong`).not.toMatch(/generateTime/i);
    const count = (pattern: RegExp) => script.match(pattern)?.length ?? 0;
    expect
      .soft(count(/output_interval/gi), `${place}: forecast() needs its interval`)
      .toBe(count(/\bforecast\(/g));
  }
});

const prose = (page: string) => readFileSync(projectPath(page), 'utf8').replace(/^```[^]*?^```/gm, '');
const anchorsOf = (page: string) =>
  [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

it.each(PAGES)('%s links only to what exists', (page) => {
  for (const [link, file, anchor] of prose(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
    const target = file ? join(dirname(page), file) : page;
    const exists = existsSync(projectPath(target));
    expect.soft(exists && (!anchor || anchorsOf(target).includes(anchor)), link).toBe(true);
  }
});
