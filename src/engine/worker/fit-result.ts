import { AinodeError } from '../../base/errors.js';
import { type Frame, sliceFrame } from '../../series/frame.js';
import type { Inference } from '../inference.js';
import { castColumn } from './cast.js';

/** The result of one window, with the rows and types that the caller insists on. */
export function fitResult(frame: Frame, { name, requiredRows, resultTypes, spec }: Inference): Frame {
  const rows = frame.times.length;
  if (requiredRows !== undefined && rows !== requiredRows) {
    if (spec.task === 'transform' && requiredRows > 0 && rows > requiredRows)
      frame = sliceFrame(frame, 0, requiredRows);
    else {
      throw new AinodeError(
        'invalid_input',
        `Model ${name} gives ${rows} rows here, but the call asks for ${requiredRows}. ` +
          `Set output_length to ${rows} if it forecasts, and otherwise use call inference.`,
      );
    }
  }
  const columns = frame.columns.map((column, index) =>
    castColumn(column, resultTypes === 'DOUBLE' ? resultTypes : (resultTypes?.[index] ?? column.type)),
  );
  return { times: frame.times, columns };
}
