// Kills the processes that a sandbox has started and removes its folder, as soon as standard input closes.
// That happens however the owner ends, even by SIGKILL.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';

const folder = process.argv[2];

function sweep() {
  for (const name of readdirSync(folder).filter((name) => name.endsWith('.pid'))) {
    try {
      const pid = Number(readFileSync(join(folder, name), 'utf8'));
      if (pid > 1) process.kill(pid, 'SIGKILL');
    } catch (error) {
      if (error.code !== 'ESRCH' && error.code !== 'ENOENT') throw error;
    }
  }
  // A killed process can go on writing for a moment.
  rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
}

process.stdin.on('close', sweep).resume();
