import { doubleColumn, toDoubles } from '../../series/frame.js';
import { groupsRows, usualStep, valueAt } from '../accuracy.js';
import type { Batch, MemberResult } from '../batch.js';
import { frameOf, hasValue } from '../fleet/rows.js';
import type { Job } from '../job.js';
import { refuseInfinities, silentFields, type Task } from './task.js';

/** Fills each gap once, when a row has closed it. */
export function imputeTask(job: Job, missing: number | undefined): Task {
  const names = ['filled'];
  const fields = [...Array(Math.max(1, job.fields.length)).keys()];

  const run = async (batch: Batch): Promise<void> => {
    const { members, fleet } = batch;
    const { clock, end, infer } = batch.run;
    const span = { from: end - clock.ticks(job.historyMs), to: end };
    const all = await batch.readSource(members, span);
    const locations = members.flatMap((member) =>
      fields.map((field) => fleet.resultsOf(member, names, field)),
    );
    const written = await fleet.results.read(locations, span);
    const results: MemberResult[] = [];
    const items = members.map((member, index) => ({
      member,
      rows: all[index],
      first: index * fields.length,
    }));
    await batch.each(items, async ({ member, rows, first }) => {
      for (const column of rows.values) {
        if (missing !== undefined)
          column.forEach(
            (value, row) => (value === missing || value === Math.fround(missing)) && (column[row] = NaN),
          );
      }
      const present = fields.filter((field) => hasValue(rows.values[field]));
      if (present.length === 0) return batch.noteIdle(member);
      refuseInfinities(rows, member, clock);
      const input = frameOf({ times: rows.times, values: present.map((field) => rows.values[field]) });
      const { times, columns } = await infer({ input, parameters: { absent_rows: 'true' }, outputs: [{}] });
      const step = usualStep(times) ?? 1n;
      const grouped = groupsRows(rows.times, step);
      present.forEach((field, index) => {
        const measured = { times: rows.times, values: rows.values[field] };
        const filled = { times: written[first + field].times, values: written[first + field].values[0] };
        const isKnown = [...times].map((time) => !Number.isNaN(valueAt(measured, time, step, grouped)));
        const opens = isKnown.indexOf(true);
        const closes = isKnown.lastIndexOf(true);
        const gaps = [...times.keys()].filter(
          (at) =>
            !isKnown[at] &&
            at > opens &&
            at < closes &&
            Number.isNaN(valueAt(filled, times[at], step, false)),
        );
        const values = toDoubles(columns[index]);
        const frame = {
          times: BigInt64Array.from(gaps, (at) => times[at]),
          columns: [doubleColumn(Float64Array.from(gaps, (at) => values[at]))],
        };
        results.push({ member, location: locations[first + field], frame });
      });
      const silent = fields.filter((field) => !present.includes(field));
      if (silent.length > 0)
        batch.fail(member, silentFields(silent.map((field) => member.source.columns[field])));
    });
    await batch.write(results);
  };
  return { kind: 'impute', outputs: fields.map((field) => ({ names, field })), run };
}
