import fc from 'fast-check';
import { expect, it } from 'vitest';
import { takeLease } from '../../src/jobs/lease.js';
import { cronSchedule, intervalSchedule } from '../../src/jobs/schedule.js';
import { inShard } from '../../src/jobs/shard.js';
import { episodesOf, normalPart } from '../../src/jobs/tasks/episodes.js';
import { parseDuration } from '../../src/series/time/duration.js';
import { TimeZone } from '../../src/series/time/zone.js';
import { scratchFolder } from '../support/scratch.js';

const berlin = TimeZone.named('Europe/Berlin')!;
const every = (text: string) =>
  text.includes(' ') ? cronSchedule(text, berlin) : intervalSchedule(parseDuration(text)!, berlin);

it.each([
  ['1h', '2024-10-27T00:30Z', '2024-10-27T01:00Z'],
  ['1d', '2024-03-30T23:00Z', '2024-03-31T22:00Z'],
  ['1mo', '2024-02-10T00:00Z', '2024-02-29T23:00Z'],
  ['0 6 * * 1-5', '2024-03-29T05:00Z', '2024-04-01T04:00Z'],
])('every %s runs after %s at %s', (text, time, next) => {
  expect(every(text).next(Date.parse(time))).toBe(Date.parse(next));
});

it('has every moment between the latest run and the next, also at a clock change', () => {
  const texts = fc.constantFrom('1m', '7m', '1h', '8h', '1d', '30 2 * * *');
  const property = fc.property(
    texts,
    fc.constantFrom('2024-03-30', '2024-10-26'),
    fc.nat(3 * 864e5),
    (text, day, offset) => {
      const schedule = every(text);
      const time = Date.parse(day) + offset;
      expect(schedule.latest(time)).toBeLessThanOrEqual(time);
      expect(schedule.next(time)).toBeGreaterThan(time);
      expect(schedule.next(schedule.latest(time))).toBe(schedule.next(time));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

it('puts each series in one shard, evenly, and in the same one in every release', () => {
  const shardOf = (name: string) => [0, 1, 2, 3].filter((index) => inShard(name, { index, count: 4 }));
  const shards = Array.from({ length: 2000 }, (_, meter) => shardOf(`root.plant.m${meter}.power`)).flat();
  expect(shards).toHaveLength(2000);
  expect(
    Math.min(...[0, 1, 2, 3].map((index) => shards.filter((shard) => shard === index).length)),
  ).toBeGreaterThan(450);
  // The SHA-256 of "abc" begins with ba7816bf.
  expect(shardOf('abc')).toEqual([3]);
});

it('gives a lease to one of many at once, and to the next when it is given up', async () => {
  const folder = scratchFolder();
  const leases = (await Promise.all([1, 2, 3, 4].map(() => takeLease(folder)))).filter(
    (lease) => lease !== undefined,
  );
  expect(leases).toHaveLength(1);
  await leases[0].release();
  const next = await takeLease(folder);
  expect(next).toBeDefined();
  await next!.release();
});

it('joins flags into findings, and does not learn a fault as normal', () => {
  const flags = new Uint8Array(1000).fill(1, 100, 103).fill(1, 105, 106).fill(1, 990, 998);
  expect(episodesOf(flags, 5)).toMatchObject([{ first: 100, over: expect.any(Number) }, { first: 990 }]);
  expect(normalPart(flags, 5)).toEqual({ rows: 990, leftOut: [100, 101, 102, 105] });
});
