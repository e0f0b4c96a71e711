import { concatFrames } from '../../series/columns.js';
import { type Frame, sliceFrame } from '../../series/frame.js';
import { type Finding, isNews, type Moment } from '../alerts/finding.js';
import type { Batch, MemberResult } from '../batch.js';
import { earliest, latest } from '../clock.js';
import { groupBy, lastTimes, type Location, type Member } from '../fleet/fleet.js';
import { type Rows, rowRange, rowsBefore } from '../fleet/rows.js';
import type { Job } from '../job.js';
import { intervalSchedule, oneRunBefore, type Schedule } from '../schedule.js';
import { episodesOf } from './episodes.js';
import type { Judge } from './judges.js';
import { refuseInfinities, type Task, tooFewRows } from './task.js';

/** How far one member has come. */
interface Progress {
  member: Member;
  location: Location;
  /** Rows from this time on have no verdict yet. */
  from: bigint;
  /** The time of its newest row. */
  newest: bigint;
  hasResults: boolean;
}

/** A member's rows, with what is known of them. Judging adds to `flags` and `notes`. */
interface Sheet {
  member: Member;
  rows: Rows;
  flags: Uint8Array;
  notes: Map<number, Partial<Moment>>;
}

export const DEFAULT_QUIET_ROWS = 5;
const PERIODS_IN_HISTORY = 32;
/** How far back a quiet row is looked for. */
const MARK_ROWS = 256;

/**
 * All rows of one period are judged against the history before its start. A verdict so depends on the data alone,
 * not on when a run happened, and catching up takes one call for each period.
 */
function periodsOf({ schedule, historyMs, zone }: Job): Schedule {
  const runs = Math.floor(historyMs / PERIODS_IN_HISTORY / (schedule.intervalMs ?? Infinity));
  return runs > 1 ? intervalSchedule({ ms: runs * (schedule.intervalMs ?? 0) }, zone) : schedule;
}

/** Gives each new row a verdict, once, and tells of the findings before it writes them. */
export class WatchTask implements Task {
  readonly kind = 'watch';
  readonly outputs: Task['outputs'];
  private readonly periods: Schedule;
  private readonly quietRows: number;

  constructor(
    private readonly job: Job,
    private readonly judge: Judge,
  ) {
    this.outputs = [{ names: judge.names }];
    this.periods = periodsOf(job);
    this.quietRows = job.alert?.quietRows ?? DEFAULT_QUIET_ROWS;
  }

  async run(batch: Batch): Promise<void> {
    const { clock, end } = batch.run;
    let waiting = await this.survey(batch);
    while (waiting.length > 0) {
      const behind: Progress[] = [];
      for (const [period, cohort] of groupBy(waiting, ({ from }) => this.periods.latest(clock.ms(from)))) {
        // A long way is gone in stages, so that memory holds at most two histories.
        const to = earliest([end, clock.ticks(this.periods.next(period + this.job.historyMs))]);
        const advanced = await this.advance(batch, cohort, clock.ticks(period - this.job.historyMs), to);
        const rest = advanced.filter(({ newest }) => newest >= to);
        const extents = await batch.fleet.source.extents(
          rest.map(({ member }) => member.source),
          { from: to, to: end },
        );
        rest.forEach(
          (progress, index) => extents[index] && behind.push({ ...progress, from: extents[index].first }),
        );
      }
      waiting = behind;
    }
  }

  /** The members that have new rows, or an open finding to repeat. */
  private async survey(batch: Batch): Promise<Progress[]> {
    const { members, fleet } = batch;
    const { clock, end, receiver } = batch.run;
    const history = { from: end - clock.ticks(this.job.historyMs), to: end };
    const lately = clock.ticks(
      oneRunBefore(this.job.schedule, oneRunBefore(this.job.schedule, clock.ms(end))),
    );
    const locations = members.map((member) => fleet.resultsOf(member, this.judge.names));
    const marks = await lastTimes(
      fleet.results,
      locations.map((location) => this.flagsOf(location)),
      { to: end },
      lately,
    );
    const firstStart = marks.includes(undefined) ? await batch.run.firstStart(fleet) : end;
    const starts = marks.map((mark) => (mark === undefined ? firstStart : mark + 1n));
    const reach = { from: earliest([history.from, ...starts]), to: end };
    const newest = await lastTimes(
      fleet.source,
      members.map(({ source }) => source),
      reach,
      latest([lately, reach.from]),
    );

    const fresh: Progress[] = [];
    const current: Progress[] = [];
    members.forEach((member, index) => {
      const last = newest[index];
      const from = starts[index];
      if (last === undefined || (last < from && last < history.from)) return batch.noteIdle(member);
      const progress = {
        member,
        location: locations[index],
        from,
        newest: last,
        hasResults: marks[index] !== undefined,
      };
      if (last >= from) fresh.push(progress);
      else current.push({ ...progress, from: end });
    });
    if (!receiver?.repeats) return fresh;
    const flagged = await this.readFlags(batch, current, history.from, end);
    return [...fresh, ...current.filter((_, index) => flagged[index].length > 0)];
  }

  private flagsOf({ device, columns }: Location): Location {
    return { device, columns: [columns[this.judge.flag ?? 0]] };
  }

  private async readFlags(
    { fleet }: Batch,
    cohort: Progress[],
    from: bigint,
    to: bigint,
  ): Promise<BigInt64Array[]> {
    if (this.judge.flag === undefined) return cohort.map(() => new BigInt64Array());
    const locations = cohort.map(({ location }) => this.flagsOf(location));
    return (await fleet.results.read(locations, { from, to }, { flagged: true })).map(({ times }) => times);
  }

  /** Judges, announces and writes the rows before `to`. Gives the members that may go on from there. */
  private async advance(batch: Batch, cohort: Progress[], from: bigint, to: bigint): Promise<Progress[]> {
    const all = await batch.readSource(
      cohort.map(({ member }) => member),
      { from, to },
    );
    const flagged = await this.readFlags(batch, cohort, from, to);
    const results: MemberResult[] = [];
    const advanced: Progress[] = [];
    const items = cohort.map((progress, index) => ({ ...progress, index }));
    await batch.each(items, async ({ index, ...progress }) => {
      const { member, location } = progress;
      const rows = all[index];
      const sheet = { member, rows, flags: new Uint8Array(rows.times.length), notes: new Map() };
      for (const time of flagged[index]) {
        const row = rowsBefore(rows.times, time);
        if (rows.times[row] === time) sheet.flags[row] = 1;
      }
      const first = rowsBefore(rows.times, progress.from);
      const frames: Frame[] = [];
      // What was judged before a row that fails is kept.
      const failure = await this.judgeRows(batch, sheet, first, rows.times.length, frames).then(
        () => undefined,
        (error: unknown) => ({ error }),
      );
      const judged = frames.length > 0 ? concatFrames(frames) : undefined;
      const known = judged ? rowsBefore(rows.times, judged.times[judged.times.length - 1]) + 1 : first;
      const findings = this.findingsOf(batch, sheet, first, known);
      try {
        await batch.run.receiver?.send(findings);
      } catch (error) {
        const frame = await this.safePart(batch, sheet, progress, judged, findings);
        if (frame) results.push({ member, location, frame });
        throw error;
      }
      if (judged) results.push({ member, location, frame: judged });
      if (failure) throw failure.error;
      if (!judged && first < rows.times.length)
        batch.fail(member, tooFewRows(rows.times.length, this.judge.warmUp + 1).message);
      advanced.push({ ...progress, hasResults: progress.hasResults || judged !== undefined });
    });
    const unwritten = await batch.write(results);
    return advanced.filter(({ member }) => !unwritten.includes(member));
  }

  /** Adds the verdicts of the rows from `first` up to `end` to `frames`, period by period. */
  private async judgeRows(
    batch: Batch,
    sheet: Sheet,
    first: number,
    end: number,
    frames: Frame[],
  ): Promise<void> {
    const { member, rows, flags, notes } = sheet;
    const { clock } = batch.run;
    const rowAt = (ms: number): number => rowsBefore(rows.times, clock.ticks(ms));
    for (let row = first; row < end;) {
      const period = this.periods.latest(clock.ms(rows.times[row]));
      const start = rowAt(period - this.job.historyMs);
      const stop = Math.min(end, rowAt(this.periods.next(clock.ms(rows.times[row]))));
      if (row - start < this.judge.warmUp) {
        row = Math.min(stop, start + this.judge.warmUp);
        continue;
      }
      const window = rowRange(rows, start, stop);
      refuseInfinities(window, member, clock);
      const earlierFlags = flags.subarray(start, rowAt(period));
      const { frame, explain } = await this.judge.judge(
        { member, rows: window, first: row - start, earlierFlags },
        batch,
      );
      const labels = this.judge.flag === undefined ? [] : frame.columns[this.judge.flag].values;
      for (let at = 0; at < labels.length; at++) {
        flags[row + at] = Number(Number(labels[at]) === 1);
        if (explain) notes.set(row + at, explain(at));
      }
      frames.push(frame);
      row += frame.times.length;
    }
  }

  /** The findings that begin, go on or end in the rows from `first` up to `end`. */
  private findingsOf(
    { run }: Batch,
    { member, rows, flags, notes }: Sheet,
    first: number,
    end: number,
  ): Finding[] {
    const momentOf = (row: number): Moment => ({
      time: run.clock.ms(rows.times[row]),
      value: rows.values.map((column) => column[row]).find((value) => !Number.isNaN(value)) ?? NaN,
      ...notes.get(row),
    });
    return episodesOf(flags.subarray(0, end), this.quietRows)
      .filter(({ over }) => over === undefined || over >= first)
      .map((episode) => ({
        member,
        start: momentOf(episode.first),
        isNew: episode.first >= first,
        end: episode.over === undefined ? undefined : momentOf(episode.over),
      }));
  }

  /**
   * What may be written although an alert was not taken: the rows before it. A member without any result would
   * start later next time and miss the finding, so it gets the last quiet row before its first as a mark.
   */
  private async safePart(
    batch: Batch,
    sheet: Sheet,
    progress: Progress,
    judged: Frame | undefined,
    findings: Finding[],
  ): Promise<Frame | undefined> {
    const { clock } = batch.run;
    const news = findings.find(isNews);
    if (!judged || !news) return undefined;
    const count = rowsBefore(
      judged.times,
      clock.ticks((news.isNew ? news.start : (news.end ?? news.start)).time),
    );
    if (count > 0 || progress.hasResults) return sliceFrame(judged, 0, count);
    const first = rowsBefore(sheet.rows.times, progress.from);
    const frames: Frame[] = [];
    await this.judgeRows(batch, sheet, Math.max(0, first - MARK_ROWS), first, frames);
    const earlier = frames.length > 0 ? concatFrames(frames) : undefined;
    const quiet =
      earlier?.columns[this.judge.flag ?? 0].values.findLastIndex((label) => Number(label) !== 1) ?? -1;
    return earlier && quiet >= 0 ? sliceFrame(earlier, quiet, quiet + 1) : undefined;
  }
}
