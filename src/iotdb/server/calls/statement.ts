import { significant } from '../../../base/digits.js';
import { AinodeError } from '../../../base/errors.js';
import { type InferenceRequest, withPlainKeys } from '../../../engine/plan.js';
import { Parameters } from '../../../model/parameters.js';
import type { ReadyModel } from '../../../registry/ready-model.js';
import { type Frame, toDoubles } from '../../../series/frame.js';
import type { PendingFrame } from '../../../series/pending-frame.js';
import type { CallContext } from '../services.js';
import { inferBlocks } from './blocks.js';

// IoTDB drops columns, cuts fractions and stamps times without a word, so what it would show wrongly is refused.

/** What the user typed. */
export type Statement = 'call inference' | 'forecast()' | 'classify()';

const RESULT_COLUMN = 'result_column';

/** Up to 2.0.10 classify() arrives as a forecast as long as its input. Only forecast() sends options, if empty ones. */
export function statementOfForecast(
  { protocol }: CallContext,
  { options, outputLength }: { options?: object; outputLength: number },
  inputRows: number,
): Statement {
  return protocol === '2.0.8' && !options && outputLength === inputRows ? 'classify()' : 'forecast()';
}

function checkTask(
  statement: Statement,
  { id, spec: { task } }: ReadyModel,
  { protocol }: CallContext,
): void {
  const refuse = (problem: string): never => {
    throw new AinodeError('invalid_parameter', `Model ${id} ${problem}`);
  };
  if (statement === 'forecast()' && task === 'detect') {
    const others = protocol === '2.0.8' ? 'classify() or call inference' : 'call inference';
    refuse(`labels the rows that it is given, and forecast() would put them on future dates. Use ${others}.`);
  }
  if (statement !== 'call inference' && task === 'impute')
    refuse(`fills the rows that it is given, which ${statement} cannot show. Use call inference.`);
  if (statement === 'classify()' && task === 'forecast')
    refuse('forecasts, and classify() would put its values on past dates. Use forecast().');
}

function refuseColumns(statement: Statement, model: ReadyModel, given: number, shown: number): never {
  const parts = (model.preset?.outputs ?? []).map(
    (output) =>
      Object.entries(output)
        .map((pair) => pair.join('='))
        .join(' ') || 'the plain result',
  );
  const meaning = parts.length === given ? ` (${parts.join('; ')})` : '';
  const remedy =
    statement === 'classify()'
      ? `It takes no options, so use call inference with ${RESULT_COLUMN}`
      : `Get each from a call of its own, ${shown > 1 ? 'on one series and ' : ''}with ${RESULT_COLUMN}`;
  throw new AinodeError(
    'invalid_parameter',
    `Model ${model.id} gives ${given} columns${meaning}, but ${statement} shows only ${shown} on this IoTDB. ` +
      `${remedy}=1 to ${RESULT_COLUMN}=${given}${statement === 'forecast()' ? ' in model_options' : ''}.`,
  );
}

function pickColumn({ times, columns }: Frame, number: number, { id }: ReadyModel): Frame {
  if (number <= columns.length) return { times, columns: [columns[number - 1]] };
  throw new AinodeError(
    'invalid_parameter',
    `Parameter ${RESULT_COLUMN} must be from 1 to ${columns.length} for model ${id}, but is ${number}.`,
  );
}

function checkWholeNumbers({ columns }: Frame, { id }: ReadyModel): void {
  const fraction = toDoubles(columns[0]).find((value) => value % 1 !== 0 && !Number.isNaN(value));
  if (fraction === undefined) return;
  throw new AinodeError(
    'invalid_parameter',
    `Model ${id} gives values such as ${significant(fraction, 4)}, which classify() would cut to whole numbers. Use call inference.`,
  );
}

/** Runs a request, and gives the blocks of a result that the statement shows whole. */
export async function inferFor(
  statement: Statement,
  context: CallContext,
  request: InferenceRequest<PendingFrame>,
): Promise<Buffer[]> {
  // Before 2.0.8 call inference shows the columns that the model declares.
  if (statement === 'call inference' && context.protocol !== '2.0.8') return inferBlocks(context, request);

  const parameters = withPlainKeys(request.parameters);
  const wanted = new Parameters(parameters).integer(RESULT_COLUMN, { min: 1 });
  delete parameters[RESULT_COLUMN];
  const shown = statement === 'classify()' ? 1 : request.input.columns.length;
  // The covariates' own columns only pad a result to the width that older versions expect.
  const padding = context.protocol === '2.0.8' ? (new Parameters(parameters).integer('covariates') ?? 0) : 0;
  let model!: ReadyModel;
  const checkModel = (found: ReadyModel): void => checkTask(statement, (model = found), context);
  return inferBlocks(context, { ...request, parameters, checkModel }, (given) => {
    const width = Math.ceil(given.columns.length * (1 - padding / request.input.columns.length) - 1e-9);
    const own = { ...given, columns: given.columns.slice(0, width) };
    const frame = wanted === undefined ? own : pickColumn(own, wanted, model);
    if (frame.columns.length > shown) refuseColumns(statement, model, frame.columns.length, shown);
    if (statement === 'classify()') checkWholeNumbers(frame, model);
    return frame;
  });
}
