import { AinodeError } from '../base/errors.js';
import { Parameters } from '../model/parameters.js';
import type { ReadyModel } from '../registry/ready-model.js';
import type { ColumnType } from '../series/frame.js';

// `run=` lets a call that names a built-in model run another one, which IoTDB may not know.

interface Call {
  input: { columns: readonly unknown[] };
  parameters: Record<string, string>;
  doublesOnly: boolean;
}

const detects = ({ spec }: ReadyModel): boolean => spec.task === 'detect';

/** Whether a detector is asked for a score, by the call or by its preset. */
const givesScores = ({ preset }: ReadyModel, { parameters }: Call): boolean =>
  (preset?.outputs ?? [{}]).some(
    (extra) =>
      new Parameters({ ...preset?.parameters, ...parameters, ...extra }).text('output')?.toLowerCase() ===
      'score',
  );

/**
 * The result's types where the SQL names `named` and runs `model`. IoTDB fixes the columns by the name, so a model
 * that does not give the same ones is refused.
 */
export function pairedTypes(named: ReadyModel, model: ReadyModel, call: Call): ColumnType[] | 'DOUBLE' {
  const network = model.spec.task === 'transform' ? model.signature : undefined;
  const refuse = (problem: string, remedy: string): never => {
    throw new AinodeError(
      'invalid_parameter',
      `run=${model.id} does not fit ${named.id}: ${problem}. ${remedy}`,
    );
  };
  const throughForecaster = `_NaiveForecaster (naive_forecaster from IoTDB 2.0.5) with run=${model.id}`;
  const inputColumns = call.input.columns.length;
  const outputs = model.preset?.outputs.length ?? 1;
  if (detects(model) && givesScores(model, call)) {
    // The one score of a row stands in each of a forecaster's columns.
    if (outputs === 1 && !detects(named)) return new Array<ColumnType>(inputColumns).fill('DOUBLE');
    if (detects(named) && !call.doublesOnly)
      refuse('output=score gives DOUBLE, which would be cut to whole numbers', `Call ${throughForecaster}.`);
  } else if (!network && detects(model) !== detects(named)) {
    if (detects(named)) refuse('it gives DOUBLE columns', `Call ${throughForecaster}.`);
    refuse(
      'it gives one INT32 column of labels',
      `Call _Stray (stray from IoTDB 2.0.5) with run=${model.id}.`,
    );
  }
  const fractional = network?.outputTypes.find((type) => type === 'FLOAT' || type === 'DOUBLE');
  if (fractional && detects(named)) {
    refuse(
      `it gives ${fractional}, which would be cut to whole labels`,
      `Call ${model.id} by its own name, or ${throughForecaster}.`,
    );
  }
  const givenColumns = network ? network.outputShape[1] : (detects(model) ? 1 : inputColumns) * outputs;
  const expectedColumns = detects(named) ? 1 : inputColumns;
  if (givenColumns !== expectedColumns) {
    refuse(`it gives ${givenColumns} columns, not ${expectedColumns}`, `Call ${model.id} by its own name.`);
  }
  return detects(named) && !call.doublesOnly ? ['INT32'] : 'DOUBLE';
}
