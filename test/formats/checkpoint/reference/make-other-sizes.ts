// Writes ../fixtures/other-sizes.json. Run it with `npx tsx`, and with torch and safetensors in $PYTHON.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeCheckpoint } from '../../../support/checkpoints.js';
import { SIZE_CASES } from '../other-sizes.js';

const root = mkdtempSync(join(tmpdir(), 'ainode-'));
const cases = [];
for (const [index, one] of SIZE_CASES.entries()) {
  cases.push({ ...one, folder: await writeCheckpoint(join(root, String(index)), one.architecture, one) });
}
const script = join(import.meta.dirname, 'other_sizes.py');
const output = execFileSync(process.env.PYTHON ?? 'python3', ['-B', script], {
  input: JSON.stringify(cases),
});
writeFileSync(join(import.meta.dirname, '../fixtures/other-sizes.json'), output);
rmSync(root, { recursive: true });
