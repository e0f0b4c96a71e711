import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

/** Runs a script of bench/peers/ on one thread, with JSON in and out. */
export async function askPeer<Reply>(script: string, request: object): Promise<Reply> {
  const path = fileURLToPath(new URL(`../peers/${script}`, import.meta.url));
  const env = { ...process.env, OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1' };
  const child = spawn(process.env.PYTHON ?? 'python3', [path], { env });
  // A peer that fails before it reads is reported by its exit code.
  child.stdin.on('error', () => {}).end(JSON.stringify(request));
  const [output, errors, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  if (code === 0) return JSON.parse(output);
  throw new Error(`${script} failed. Set PYTHON to a Python that has its packages.\n${errors.slice(-1000)}`);
}
