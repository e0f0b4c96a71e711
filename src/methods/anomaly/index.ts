import { AinodeError } from '../../base/errors.js';
import type { Context } from '../../model/context.js';
import type { Detection, DetectModel, Readings } from '../../model/detect.js';
import { reasonOf } from '../../model/reasons.js';
import { relationsOf } from '../../signal/relations.js';
import type { SeasonHints } from '../../signal/seasons.js';
import { byRow, MIN_VALUES, scaled, withValues } from './column.js';
import { Evidence } from './evidence.js';
import { Joint } from './joint.js';
import { kindsOf } from './kinds.js';
import { judgeLevel } from './level.js';
import { asLogarithms, asRates } from './transform.js';
import { takeViews } from './views.js';

/** A relation is never held to less than this share of the column's range. */
const RELATION_ERROR = 0.01;
const USUAL_ROWS = 4096;
const MAX_SCORE = 1e6;

function detectAnomalies(
  { steps, columns: inputs, normal }: Readings,
  hints: SeasonHints,
  gain: number,
  context: Context,
): Detection {
  const length = steps.length;
  const reference = { end: normal ?? length, healthy: normal !== undefined };
  const rows = new Int32Array(length);
  for (let row = 0; row < length; row++) rows[row] = row;
  const judged = inputs
    .map((input, index) => ({ index, track: withValues({ steps, rows, reference }, input) }))
    .filter(({ track }) => track.reference.end >= MIN_VALUES)
    .map(({ index, track }) => {
      const column = scaled(track);
      return { index, column: asRates(column) ?? column };
    });
  if (reference.healthy && judged.length === 0) {
    throw new AinodeError(
      'invalid_input',
      `No column has ${MIN_VALUES} values in the normal rows. Raise normal_rows.`,
    );
  }
  const highest = new Float64Array(length);
  const reasons = new Int32Array(length);
  // A fault in one column breaks the relations of the others too, so a column's own fault names the row first.
  const claims = new Float64Array(length);
  const spread = judged.map(({ column }) => byRow(column, length));
  const joint = judged.length > 1 ? new Joint(spread, reference.end) : undefined;
  const squares = joint?.squares ?? new Float64Array(length);
  const unexplained = relationsOf(spread, reference.end);
  // Each further column is a further chance of a false alarm, and so is each further stretch of rows.
  const stretches = reference.healthy ? 1 : Math.max(1, length / USUAL_ROWS);
  const scale = gain / (1 + Math.log(judged.length) / 20) / stretches ** 0.15;
  judged.forEach(({ index, column }, place) => {
    context.checkDeadline();
    const evidence = new Evidence(length, scale, normal ?? 0, squares);
    const viewed = asLogarithms(column) ?? column;
    const { rest, period } = takeViews(viewed, hints, evidence.note);
    if (period)
      context.report?.({ name: 'season', value: `${Number(period.toFixed(2))} steps`, column: index });
    const errors = unexplained(place);
    if (errors) {
      const part = withValues({ steps, rows, reference }, errors);
      const tolerance = { floor: RELATION_ERROR * column.range, slack: column.resolution };
      evidence.note('relation', part, judgeLevel(part, { ...tolerance, symmetric: true }));
    }
    const { ratios } = evidence;
    joint?.add(byRow(rest, length), evidence.views);
    for (let row = 0; row < length; row++) if (ratios[row] > highest[row]) highest[row] = ratios[row];
    for (const [row, kind] of kindsOf(evidence, viewed, rest, period)) {
      const claim = kind === 'relation' ? 1 - 1 / ratios[row] : ratios[row];
      if (claim >= claims[row]) [claims[row], reasons[row]] = [claim, reasonOf(index, kind)];
    }
  });
  const scores = joint?.decide(highest, reasons, gain) ?? highest;
  const labels = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    labels[row] = Number(reasons[row] > 0);
    scores[row] = Math.min(scores[row], labels[row] ? MAX_SCORE : 1);
  }
  return { labels, scores, reasons };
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
