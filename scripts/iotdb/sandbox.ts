import { spawn, spawnSync } from 'node:child_process';
import { closeSync, existsSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { projectPath } from './paths.js';
import { waitFor } from './wait.js';

const SWEEP = projectPath('scripts', 'iotdb', 'sweep.mjs');
const LOG_LINES_SHOWN = 15;

/** A temporary folder that goes, with every Daemon in it, when `remove` is called or this process ends. */
export function createSandbox(): { folder: string; remove(): void } {
  const folder = mkdtempSync(join(tmpdir(), 'ainode-cluster-'));
  const watcher = spawn(process.execPath, [SWEEP, folder], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    windowsHide: true,
  });
  const remove = (): void => {
    process.off('exit', remove);
    spawnSync(process.execPath, [SWEEP, folder], { input: '' });
    watcher.kill();
  };
  process.on('exit', remove);
  return { folder, remove };
}

/** A background process. Its state is in the sandbox's files, so a test in any process can stop or start it. */
export class Daemon {
  private readonly pidFile: string;
  private readonly logFile: string;

  constructor(
    sandbox: string,
    readonly name: string,
  ) {
    this.pidFile = join(sandbox, `${name}.pid`);
    this.logFile = join(sandbox, `${name}.log`);
  }

  /** Undefined unless it is running. */
  get pid(): number | undefined {
    const pid = Number(readOrEmpty(this.pidFile));
    return pid && isAlive(pid) ? pid : undefined;
  }

  /** What it has printed since its last start. */
  get output(): string {
    return readOrEmpty(this.logFile);
  }

  spawn([program, ...options]: string[], cwd: string, env: NodeJS.ProcessEnv): void {
    if (this.pid) throw new Error(`The ${this.name} is already running.`);
    const log = openSync(this.logFile, 'w');
    const child = spawn(program, options, {
      cwd,
      env,
      stdio: ['ignore', log, log],
      detached: true,
      windowsHide: true,
    });
    closeSync(log);
    child.on('error', (error) => writeFileSync(this.logFile, error.message));
    child.on('exit', () => this.forget(child.pid));
    child.unref();
    if (child.pid) writeFileSync(this.pidFile, String(child.pid));
  }

  /** Fails with the end of its output if it exits first. */
  async waitUntil(isReady: () => Promise<boolean>): Promise<void> {
    await waitFor(`the ${this.name} to be ready`, () => {
      if (this.pid) return isReady();
      const tail = this.output.trimEnd().split('\n').slice(-LOG_LINES_SHOWN).join('\n');
      throw new Error(`The ${this.name} exited while starting:\n${tail}`);
    });
  }

  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    const { pid } = this;
    if (!pid) return;
    process.kill(pid, signal);
    await waitFor(`the ${this.name} to stop`, () => !isAlive(pid));
    this.forget(pid);
  }

  /** An id that is left on file could later be another process's. */
  private forget(pid: number | undefined): void {
    if (readOrEmpty(this.pidFile) === String(pid)) rmSync(this.pidFile, { force: true });
  }
}

function readOrEmpty(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}

function isAlive(pid: number): boolean {
  // In a container without an init process, nobody reaps an orphan that has exited.
  if (existsSync('/proc/self/status')) {
    const status = readOrEmpty(`/proc/${pid}/status`);
    return status !== '' && !/^State:\s+Z[^]*^Threads:\s+1$/m.test(status);
  }
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
