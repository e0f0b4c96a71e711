import { afterEach, it } from 'vitest';
import { PAGES, sqlBlocksOf } from '../support/sql-blocks.js';
import { forThisCluster, removeWhatPagesMake, runBlock } from './support/blocks.js';
import { useNode } from './support/cluster.js';

useNode();

afterEach(removeWhatPagesMake);

// The recipes have a file of their own, which also checks what each promises.
const pages = PAGES.filter((page) => page !== 'docs/recipes.md')
  .map((page) => ({
    page,
    blocks: sqlBlocksOf(page).flatMap((block) => forThisCluster(block, page === 'README.md')),
  }))
  .filter(({ blocks }) => blocks.length > 0);

it.for(pages)('the SQL of $page runs as it stands', async ({ blocks }) => {
  for (const block of blocks) await runBlock(block);
});
