import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { AinodeError } from '../../../src/base/errors.js';
import { Allowance } from '../../../src/formats/checkpoint/allowance.js';
import { Batcher } from '../../../src/formats/checkpoint/batcher.js';
import { Session } from '../../../src/formats/checkpoint/session.js';
import { UNWATCHED } from '../../../src/model/context.js';
import { ARCHITECTURES, forecast, loadRandom, wave } from './support.js';

function spyOnRuns() {
  const spy = vi.spyOn(Session.prototype, 'run');
  onTestFinished(() => spy.mockRestore());
  return spy;
}

describe.each(ARCHITECTURES)('%s', (architecture) => {
  const request = { columns: [wave(192)], horizon: 40 };

  it('runs requests that arrive together as one batch', async () => {
    const model = await loadRandom(architecture);
    const runs = spyOnRuns();
    await forecast(model, request);
    const alone = runs.mock.calls.length;
    await Promise.all(
      [1, 2, 3, 4, 5].map((phase) => forecast(model, { ...request, columns: [wave(192, phase)] })),
    );
    expect(runs).toHaveBeenCalledTimes(2 * alone);
  });

  it('gives the same bits whatever else is in the batch', async () => {
    const model = await loadRandom(architecture, { sizes: { hidden: 192, inner: 1100 } });
    const calls = [96, 96, 96, 700, 700, 701, 2000, 2000].map((rows, index) => () => {
      const columns = Array.from({ length: 1 + (index % 2) }, (_, column) => wave(rows, index + column));
      return forecast(
        model,
        { columns, horizon: 90 + 10 * index },
        { seed: `${index}`, num_samples: `${3 + index}` },
      );
    });
    const together = await Promise.all(calls.map((call) => call()));
    for (const [index, call] of calls.entries()) expect(await call()).toEqual(together[index]);
  });

  it('fails only the request that is bad or late', async () => {
    const model = await loadRandom(architecture);
    let checks = 0;
    const checkDeadline = () => {
      if (++checks > 2) throw new AinodeError('timeout', 'Too late.');
    };
    const results = await Promise.allSettled([
      forecast(model, { ...request, columns: [new Float64Array(0)] }),
      forecast(model, { ...request, horizon: 5000, checkDeadline }),
      forecast(model, request),
    ]);
    expect(results).toMatchObject([
      { reason: { code: 'invalid_input' } },
      { reason: { code: 'timeout' } },
      { value: await forecast(model, request) },
    ]);
  });

  it('answers a short request while a long one runs', async () => {
    const model = await loadRandom(architecture);
    const order: string[] = [];
    const long = forecast(model, { ...request, horizon: 2000 }).then(() => order.push('long'));
    await new Promise(setImmediate);
    await Promise.all([long, forecast(model, request).then(() => order.push('short'))]);
    expect(order).toEqual(['short', 'long']);
  });

  it('ends a running request cleanly when it is released', async () => {
    const model = await loadRandom(architecture);
    const outcome = forecast(model, { ...request, horizon: 5000 }).catch((error) => error);
    await new Promise(setImmediate);
    await model.release();
    expect(await outcome).toMatchObject({ code: 'model_not_ready' });
  });
});

it('lets a narrow request pass one of many columns', async () => {
  const model = await loadRandom('timer_xl');
  const order: string[] = [];
  await Promise.all([
    forecast(model, { columns: Array(100).fill(wave(2880)), horizon: 1 }).then(() => order.push('wide')),
    forecast(model, { columns: [wave(96)], horizon: 1 }).then(() => order.push('narrow')),
  ]);
  expect(order).toEqual(['narrow', 'wide']);
});

it('goes on serving after the session of an oversized run is replaced', async () => {
  const model = await loadRandom('chronos2', { sizes: { context: 16_000 } });
  const request = { columns: [wave(16_000)], horizon: 5 };
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const before = await forecast(model, request);
  expect(vi.getTimerCount()).toBeGreaterThan(0);
  vi.runAllTimers();
  expect(await forecast(model, request)).toEqual(before);
});

describe('Batcher', () => {
  it('groups by shape within the size of a batch, and isolates a job that fails', async () => {
    const batches: string[] = [];
    const batcher = new Batcher<string, string>(async (jobs) => {
      batches.push(jobs.join(' '));
      if (jobs.includes('a!')) throw new Error('bad');
      return jobs.map((job) => job.toUpperCase());
    });
    const jobs = ['a1', 'b1', 'a!', 'a3', 'b2'];
    const results = await Promise.all(
      jobs.map((job) =>
        batcher.submit(job, { shape: job[0], share: 0.5, context: UNWATCHED }).catch(() => 'failed'),
      ),
    );
    expect(results).toEqual(['A1', 'B1', 'failed', 'A3', 'B2']);
    expect(batches).toEqual(['a1 a!', 'a1', 'a!', 'b1 b2', 'a3']);
  });
});

describe('Allowance', () => {
  it('keeps tasks within the total, runs a larger one alone, and recovers from a failure', async () => {
    const allowance = new Allowance(10);
    const running = new Set<number>();
    const seen: number[][] = [];
    const task = async (size: number) => {
      seen.push([...running.add(size)]);
      await sleep(1);
      running.delete(size);
      if (size === 50) throw new Error('failed');
    };
    await Promise.allSettled([4, 6, 50, 3].map((size) => allowance.spend(size, () => task(size))));
    expect(seen).toEqual([[4], [4, 6], [50], [3]]);
  });
});
