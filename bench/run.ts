import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { machine } from './support/measure.js';

const folder = fileURLToPath(new URL('.', import.meta.url));
const known = readdirSync(folder).flatMap((file) =>
  file === 'run.ts' ? [] : (/^(.+)\.ts$/.exec(file)?.[1] ?? []),
);
const [name, ...args] = process.argv.slice(2);

if (name && !known.includes(name)) {
  console.error(`There is no benchmark "${name}". Choose one of: ${known.join(', ')}.`);
  process.exit(1);
}
console.log(machine());
for (const one of name ? [name] : known) {
  console.log(`\n## ${one}`);
  const { status } = spawnSync(process.execPath, ['--import', 'tsx', `${folder}${one}.ts`, ...args], {
    stdio: 'inherit',
  });
  if (status !== 0) process.exitCode = 1;
}
