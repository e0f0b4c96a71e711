import { AinodeError } from '../../base/errors.js';
import type { Context } from '../../model/context.js';
import type { Detection, DetectModel, Readings } from '../../model/detect.js';
import { reasonOf } from '../../model/reasons.js';
import { columnOf } from './column.js';
import { judgeLevel } from './level.js';
import { asRates, judgeColumn, KIND_OF, MIN_VALUES, type Note, type SeasonHints } from './one-column.js';
import { byRow, relationsOf } from './relations.js';
import { partOf } from './season.js';

export const debug: { note?: (column: number, ...rest: Parameters<Note>) => void; period?: number } = {};

function detectAnomalies(
  { steps, columns: inputs, normal }: Readings,
  hints: SeasonHints,
  gain: number,
  context: Context,
): Detection {
  const rows = steps.length;
  const reference = { end: normal ?? rows, healthy: normal !== undefined };
  const judged = inputs
    .map((input, index) => ({ index, column: columnOf(input, steps, reference) }))
    .filter(({ column }) => column.reference.end >= MIN_VALUES)
    .map(({ index, column }) => ({ index, column: asRates(column, rows, steps, reference.end) }));
  if (reference.healthy && judged.length === 0) {
    throw new AinodeError(
      'invalid_input',
      `No column has ${MIN_VALUES} values in the normal rows. Raise normal_rows.`,
    );
  }
  const scores = new Float64Array(rows);
  const reasons = new Int32Array(rows);
  const unexplained = relationsOf(
    judged.map(({ column }) => byRow(column, rows)),
    reference.end,
  );
  const scale = gain / (1 + Math.log(judged.length) / 20);
  judged.forEach(({ index, column }, place) => {
    context.checkDeadline();
    const note: Note = (view, part, ratios) => {
      debug.note?.(index, view, part, ratios);
      const reason = reasonOf(index, KIND_OF[view]);
      for (let at = 0; at < ratios.length; at++) {
        const row = part.rows[at];
        if (!(scale * ratios[at] > scores[row])) continue;
        scores[row] = scale * ratios[at];
        reasons[row] = reason;
      }
    };
    debug.period = judgeColumn(column, hints, note);
    const errors = unexplained(place);
    if (!errors) return;
    const part = partOf(
      column,
      Float64Array.from(column.rows, (row) => errors[row]),
    );
    const ratios = new Float64Array(part.values.length);
    judgeLevel(part.values, part, Math.max(0.01, 1.5 * column.resolution), ratios);
    note('relation', part, ratios);
  });
  for (let row = 0; row < rows; row++) {
    scores[row] = Math.min(scores[row], row < (normal ?? 0) ? 1 : 1e6);
    if (scores[row] <= 1) reasons[row] = 0;
  }
  return { labels: reasons.map((reason) => Number(reason > 0)), scores, reasons };
}

export const anomalyDetector: DetectModel = {
  task: 'detect',
  scoresRows: true,
  configure(parameters) {
    const gain = Math.sqrt(parameters.number('sensitivity', { min: 0.01, max: 100 }) ?? 1);
    const period = parameters.integer('sp', { min: 1 });
    return ({ grid, targets }, context, readings) =>
      detectAnomalies(
        readings ?? { steps: new Int32Array(grid.length).map((_, step) => step), columns: targets },
        { period, stepMs: grid.stepMs },
        gain,
        context,
      );
  },
};
