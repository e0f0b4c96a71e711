// Writes ../fixtures/NAME.json: `npx tsx make-fixtures.ts NAME`. $PYTHON needs what the script of that name imports.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeCheckpoint } from '../../../support/checkpoints.js';
import { OFFICIAL_CASES } from '../official-cases.js';
import { SIZE_CASES } from '../other-sizes.js';

const [name] = process.argv.slice(2);
const root = mkdtempSync(join(tmpdir(), 'ainode-'));
const cases = [];
for (const [index, one] of { 'other-sizes': SIZE_CASES, official: OFFICIAL_CASES }[name].entries()) {
  cases.push({ ...one, folder: await writeCheckpoint(join(root, String(index)), one.architecture, one) });
}
const script = join(import.meta.dirname, `${name.replace('-', '_')}.py`);
const output = execFileSync(process.env.PYTHON ?? 'python3', ['-B', script], {
  input: JSON.stringify(cases),
});
writeFileSync(join(import.meta.dirname, `../fixtures/${name}.json`), output);
rmSync(root, { recursive: true });
