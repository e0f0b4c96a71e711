import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MEGABYTE as MB } from '../../src/base/limits.js';
import { Admission, Claim, type Cost } from '../../src/engine/admission/admission.js';

const IDLE = 128 * MB;

/** With the default limit, 600 MB for large calls and 40 for small ones. */
function gate(limitMb = 768) {
  const freed: number[] = [];
  const admission = new Admission({
    limit: limitMb * MB,
    idleBytes: IDLE,
    makeRoom: (bytes) => freed.push(bytes / MB),
  });
  const enter = (admit: (claim: Claim, start: () => void) => boolean) => {
    const call = { claim: new Claim(), started: false, end: () => admission.release(call.claim) };
    if (admit(call.claim, () => (call.started = true))) call.started = true;
    return call;
  };
  return {
    admission,
    freed,
    message: (mb: number) => enter((claim, start) => admission.admitMessage(claim, mb * MB, start)),
    work: (mb: number, more: Partial<Cost> = {}, background = false) =>
      enter((claim, start) =>
        admission.admitWork(claim, { least: mb * MB, likely: mb * MB, ...more }, start, background),
      ),
  };
}

const started = (...calls: { started: boolean }[]) => calls.map((call) => call.started);

describe('admission', () => {
  it('lets work wait in its order until it fits', () => {
    const { work } = gate();
    const calls = [work(400), work(300), work(100)];
    expect(started(...calls)).toEqual([true, false, false]);
    calls[0].end();
    expect(started(...calls)).toEqual([true, true, true]);
  });

  it('starts a small call and reads a heartbeat beside any large ones', () => {
    const { work, message } = gate();
    expect(started(work(600), work(600), message(50), work(1), message(0.001))).toEqual([
      true,
      false,
      false,
      true,
      true,
    ]);
  });

  it('refuses what can never fit, and names a limit under which it does', () => {
    const refusal = (act: () => unknown) =>
      Number(/raise ain_memory_limit_mb from 768 to at least (\d+)/.exec(String(catching(act)))?.[1]);
    const catching = (act: () => unknown) => {
      try {
        return act();
      } catch (error) {
        return error;
      }
    };
    expect(gate(refusal(() => gate().work(601))).work(601).started).toBe(true);
    expect(gate(refusal(() => gate().message(301))).message(301).started).toBe(true);
  });

  it('runs a call alone that may need more than there is, but need not', () => {
    const { work } = gate();
    expect(started(work(100, { likely: 5000 * MB }), work(20))).toEqual([true, false]);
  });

  it('counts a model once, and has cached ones make room', () => {
    const { work, freed, admission } = gate();
    const model = { key: 'chronos2', bytes: 450 * MB };
    const calls = [
      work(50, { model }),
      work(50, { model }),
      work(50, { model: { ...model, key: 'sundial' } }),
    ];
    expect(started(...calls)).toEqual([true, true, false]);
    expect([admission.claimedBytes / MB, freed.at(-1)]).toEqual([550, 70]);
    calls[0].end();
    expect(calls[2].started).toBe(false);
    calls[1].end();
    expect(calls[2].started).toBe(true);
  });

  it('puts background work behind every call, however early it came', () => {
    const { work } = gate();
    const calls = [work(400), work(400, {}, true), work(400)];
    calls[0].end();
    expect(started(...calls)).toEqual([true, false, true]);
    calls[2].end();
    expect(calls[1].started).toBe(true);
  });

  it('moves on when a waiting caller leaves, or a reply or a training shrinks', () => {
    const { work, admission } = gate();
    admission.setUnclaimed(200 * MB);
    const calls = [work(300), work(500), work(100), work(250), work(200)];
    admission.withdraw(calls[1].claim);
    expect(started(...calls)).toEqual([true, false, true, false, false]);
    admission.keepOnly(calls[0].claim, 50 * MB);
    expect(started(...calls).slice(3)).toEqual([true, false]);
    admission.setUnclaimed(0);
    expect(calls[4].started).toBe(true);
  });

  it('keeps within the limit and ends every call, in any order of events', () => {
    const call = fc.record({
      message: fc.constantFrom(1 / 128, 0.5, 8, 30, 61, 250),
      work: fc.constantFrom(1, 9, 60, 200, 400),
      model: fc.constantFrom(undefined, 'a', 'b'),
      background: fc.boolean(),
    });
    const property = fc.property(
      fc.array(call, { maxLength: 40, size: 'max' }),
      fc.infiniteStream(fc.nat()),
      (calls, choices) => {
        const { admission } = gate();
        let ended = 0;
        const events = calls.map(({ message, work, model, background }) => () => {
          const claim = new Claim();
          const cost = {
            least: work * MB,
            likely: work * MB,
            model: model && { key: model, bytes: 150 * MB },
          };
          const end = () => void events.push(() => (ended++, admission.release(claim)));
          const read = () =>
            void events.push(() => admission.admitWork(claim, cost, end, background) && end());
          return background ? read() : admission.admitMessage(claim, message * MB, read) && read();
        }) as (() => unknown)[];
        while (events.length > 0) {
          events.splice(choices.next().value % events.length, 1)[0]();
          // Messages that wait may overdraw it by their share.
          expect(IDLE + admission.claimedBytes).toBeLessThanOrEqual(1.1 * 768 * MB);
        }
        expect([ended, admission.claimedBytes]).toEqual([calls.length, 0]);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 400 });
  });
});
