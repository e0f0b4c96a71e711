import { describe, expect, it, onTestFinished } from 'vitest';
import { SILENT_LOG } from '../../src/base/log.js';
import type { ModelFiles } from '../../src/model/format.js';
import { MemoryBudget } from '../../src/engine/pool/memory-budget.js';
import type { FromWorker, ToWorker } from '../../src/engine/pool/messages.js';
import { Pool } from '../../src/engine/pool/pool.js';
import type { RunnerEvents } from '../../src/engine/pool/runners.js';

const FILES: ModelFiles = { format: 'linear', key: 'model', folder: '' };

/** A pool of one worker, whose part the test plays. */
function scriptedPool() {
  const worker = { received: [] as ToWorker[], startable: true, events: {} as RunnerEvents };
  const budget = new MemoryBudget(1000);
  const pool = new Pool({
    start(events) {
      if (!worker.startable) throw new Error('spawn ENOMEM');
      worker.events = events;
      return { stopsAnywhere: true, send: (message) => worker.received.push(message), stop: async () => {} };
    },
    slots: 1,
    idleMs: 60_000,
    timeoutMs: 60_000,
    budget,
    log: SILENT_LOG,
  });
  onTestFinished(async () => void (await pool.close()));
  const load = () => pool.run('load', FILES, { key: FILES.key });
  const reply = (message: FromWorker) => worker.events.onMessage(message);
  return { worker, budget, load, reply };
}

describe('the pool', () => {
  it('lets go of a model that is dropped while it loads', async () => {
    const { worker, budget, load, reply } = scriptedPool();
    const loading = load();
    expect(budget.copiesOf(FILES.key)).toBe(0);
    budget.evict(FILES.key);
    reply({ id: 0, used: [[FILES.key, 100]] });
    await loading;
    expect([worker.received.at(-1), budget.bytes]).toEqual([{ kind: 'evict', key: FILES.key }, 0]);
  });

  it('holds nothing for a model that failed to load', async () => {
    const { worker, budget, load, reply } = scriptedPool();
    const loading = load();
    reply({ id: 0, failure: { code: 'invalid_model', message: 'broken' }, used: [] });
    await expect(loading).rejects.toThrow('broken');
    budget.evict(FILES.key);
    expect(worker.received.map(({ kind }) => kind)).toEqual(['task']);
  });

  it('fails a waiting task if no worker can be started, and recovers', async () => {
    const { worker, budget, load, reply } = scriptedPool();
    const first = load();
    const second = load();
    worker.startable = false;
    worker.events.onDeath('ended with SIGKILL');
    await Promise.all([
      expect(first).rejects.toThrow(/SIGKILL/),
      expect(second).rejects.toThrow(/Cannot start a worker.*ENOMEM/),
    ]);
    worker.startable = true;
    const third = load();
    reply({ id: 2, used: [[FILES.key, 100]] });
    await third;
    expect([budget.copiesOf(FILES.key), budget.bytes]).toEqual([1, 100]);
  });
});
