#!/usr/bin/env node
// The `ainode` command of an installed package, or of a clone, which it sets up on first use.
import { existsSync } from 'node:fs';

const main = new URL('../dist/cli/main.js', import.meta.url);
const setup = new URL('./setup.mjs', import.meta.url);
if (!existsSync(main)) await import(existsSync(setup) ? setup.href : './compile-once.mjs');
if (!existsSync(main)) {
  console.error('Run "ainode --help" once as the user who installed it, or "npm run build" in a clone.');
  process.exit(1);
}
await import(main.href);
