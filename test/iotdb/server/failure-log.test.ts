import { expect, it, onTestFinished, vi } from 'vitest';
import { SILENT_LOG } from '../../../src/base/log.js';
import { FailureLog } from '../../../src/iotdb/server/failure-log.js';

function failureLog() {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const lines: string[] = [];
  return { lines, failures: new FailureLog({ ...SILENT_LOG, warn: (...args) => lines.push(args.at(-1)) }) };
}

it('lets a flood of one kind hide no other, counts it after a minute, and begins anew', () => {
  const { lines, failures } = failureLog();
  for (let call = 0; call < 200; call++) failures.add('flood', {}, 'again');
  failures.add('rare', {}, 'once');
  expect(lines.splice(0)).toEqual([...Array(5).fill('again'), 'once']);
  vi.advanceTimersByTime(60_000);
  failures.add('flood', {}, 'later');
  expect(lines).toEqual([expect.stringMatching(/^195 more failures.*195 of flood/), 'later']);
});

it('writes 60 lines a minute, however many kinds there are', () => {
  const { lines, failures } = failureLog();
  for (let call = 0; call < 200; call++) failures.add(`model${call}`, {}, 'unknown');
  vi.advanceTimersByTime(60_000);
  expect(lines).toHaveLength(61);
  expect(lines[60]).toMatch(/^140 more failures/);
});
