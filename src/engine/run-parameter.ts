import { AinodeError } from '../base/errors.js';
import type { ReadyModel } from '../registry/ready-model.js';

// `run=` lets a call that names a built-in model run another one, which IoTDB may not know.

export const givesLabels = ({ spec }: ReadyModel): boolean => spec.task === 'detect';

/** IoTDB fixes the result's columns by the model that the SQL names, so `run` must give the same ones. */
export function checkRunPairing(named: ReadyModel, model: ReadyModel, inputColumns: number): void {
  const network = model.spec.task === 'transform' ? model.signature : undefined;
  const refuse = (problem: string, remedy: string): never => {
    throw new AinodeError(
      'invalid_parameter',
      `run=${model.id} does not fit ${named.id}: ${problem}. ${remedy}`,
    );
  };
  const givenColumns = network
    ? network.outputShape[1]
    : (givesLabels(model) ? 1 : inputColumns) * (model.preset?.outputs.length ?? 1);
  const expectedColumns = givesLabels(named) ? 1 : inputColumns;
  if (!network && givesLabels(model) !== givesLabels(named)) {
    const [gives, older, newer] = givesLabels(model)
      ? ['one INT32 column of labels', '_Stray', 'stray']
      : ['DOUBLE columns', '_NaiveForecaster', 'naive_forecaster'];
    refuse(`it gives ${gives}`, `Call ${older} (${newer} from IoTDB 2.0.5) with run=${model.id}.`);
  }
  const declared = network?.outputTypes ?? [];
  const fractional = declared.find((type) => type === 'FLOAT' || type === 'DOUBLE');
  if (fractional && givesLabels(named)) {
    refuse(
      `it gives ${fractional}, which would be cut to whole labels`,
      `Call ${model.id} by its own name, or _NaiveForecaster (naive_forecaster from IoTDB 2.0.5) with run=${model.id}.`,
    );
  }
  if (givenColumns !== expectedColumns) {
    refuse(`it gives ${givenColumns} columns, not ${expectedColumns}`, `Call ${model.id} by its own name.`);
  }
}
