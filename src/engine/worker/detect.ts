import { AinodeError } from '../../base/errors.js';
import type { Context } from '../../model/context.js';
import { type Detection, DETECTOR_OUTPUTS, type DetectModel } from '../../model/detect.js';
import { Parameters } from '../../model/parameters.js';
import type { Column, Frame } from '../../series/frame.js';
import { type Placement, valuesByRow } from '../../series/placement.js';
import type { Inference } from '../inference.js';
import { readGridding } from './gridding.js';
import type { OutputsRun } from './outputs.js';
import { readingsOf } from './readings.js';

type Output = (typeof DETECTOR_OUTPUTS)[number];

const MIN_NORMAL_ROWS = 5;

const readOutput = (parameters: Parameters): Output =>
  parameters.choice('output', DETECTOR_OUTPUTS) ?? 'label';

/** A preset declares its result's types, and the cast to those would cut a score without a word. */
function refuseCutResults({ name, parameters, outputs, resultTypes }: Inference): void {
  if (!Array.isArray(resultTypes)) return;
  outputs.forEach((extra, index) => {
    const output = readOutput(new Parameters({ ...parameters, ...extra }));
    const type = resultTypes[index];
    const isCut = type === 'BOOLEAN' ? output !== 'label' : output === 'score' && /^INT/.test(type);
    if (!isCut) return;
    throw new AinodeError(
      'invalid_parameter',
      `output=${output} does not fit the ${type} result of ${name}. Declare output_type float64 in its config.yaml, ` +
        'or call _NaiveForecaster (naive_forecaster from IoTDB 2.0.5) with run=anomaly_detector and output=score.',
    );
  });
}

function checkNormalRows(normalRows: number | undefined, { times }: Frame): void {
  if (normalRows === undefined || normalRows <= times.length) return;
  throw new AinodeError(
    'invalid_input',
    `normal_rows is ${normalRows}, but there are only ${times.length} rows, so none would be judged. ` +
      'Select more rows, or lower normal_rows.',
  );
}

function columnOf({ labels, scores, reasons }: Detection, output: Output, rows: Placement): Column {
  if (output === 'score' && scores) return { type: 'DOUBLE', values: valuesByRow(rows, scores) };
  return { type: 'INT32', values: valuesByRow(rows, output === 'reason' && reasons ? reasons : labels) };
}

/** Gives one label, score or reason for each row, in the window's order. */
export function prepareDetection(
  model: DetectModel,
  outputs: Parameters[],
  inference: Inference,
  context: Context,
): OutputsRun {
  const [parameters] = outputs;
  const { scoresRows, orderless } = model;
  const detect = model.configure(parameters);
  const place = readGridding(parameters, inference, context);
  const wanted = outputs.map((output) => (scoresRows ? readOutput(output) : 'label'));
  const normalRows = scoresRows ? parameters.integer('normal_rows', { min: MIN_NORMAL_ROWS }) : undefined;
  if (scoresRows) refuseCutResults(inference);
  // Whoever names a step asks for its means, but a mean would change with each row that joins it.
  const judgesRows = scoresRows && (normalRows !== undefined || parameters.text('step') === undefined);
  // Through a forecaster's name, IoTDB expects as many columns as it has sent.
  const { resultTypes } = inference;
  const copies = inference.outputs.length === 1 && Array.isArray(resultTypes) ? resultTypes.length : 1;

  return async (window) => {
    checkNormalRows(normalRows, window);
    const placement = place(window, { everyRow: true, orderless, decidingRows: normalRows });
    const placed = judgesRows
      ? readingsOf(window, placement, normalRows, parameters.number('missing'))
      : undefined;
    const detection = detect(placement.series, context, placed?.readings);
    const rows = placed ? { ...placement, stepOfRow: placed.readingOfRow } : placement;
    return {
      times: window.times,
      outputs: wanted.map((output) => new Array<Column>(copies).fill(columnOf(detection, output, rows))),
    };
  };
}
