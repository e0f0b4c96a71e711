import { shortFloat } from '../../base/digits.js';
import { emptyColumn } from '../../series/columns.js';
import { AinodeError } from '../../base/errors.js';
import { type Column, type ColumnType, toDoubles } from '../../series/frame.js';
import { quoted } from '../../base/text.js';

const INTEGER_BOUNDS = { INT32: 2 ** 31, INT64: 2 ** 63 };

const tooLarge = (value: number, row: number, type: ColumnType): AinodeError =>
  new AinodeError(
    'invalid_input',
    `The value ${value} in row ${row + 1} does not fit ${type}. Declare a wider type in config.yaml.`,
  );

function textsOf(column: Column): string[] {
  if (column.type === 'FLOAT') return Array.from(column.values, (value) => String(shortFloat(value)));
  if (column.type === 'BOOLEAN') return Array.from(column.values, (value) => String(value !== 0));
  return Array.from<unknown, string>(column.values, String);
}

/** From 2.0.8, and through `run`, IoTDB expects numbers even of a column that is declared as text. */
function numbersOf(texts: string[], nulls?: Uint8Array): Float64Array {
  return Float64Array.from(texts, (text, row) => {
    const value = nulls?.[row] ? NaN : Number(text.trim() || NaN);
    if (!Number.isNaN(value) || nulls?.[row] || text === 'NaN') return value;
    throw new AinodeError(
      'invalid_input',
      `Row ${row + 1} has the text ${quoted(text)} where a number is needed. Use numbers: text passes only ` +
        "in a call by the model's own name before IoTDB 2.0.8, where config.yaml declares it.",
    );
  });
}

/** Converts as PyTorch does: a fraction is cut off. NaN becomes null where the type has no NaN. */
export function castColumn(column: Column, type: ColumnType): Column {
  if (column.type === type) return column;
  if (type === 'TEXT') return { type, values: textsOf(column), nulls: column.nulls };
  const doubles = column.type === 'TEXT' ? numbersOf(column.values, column.nulls) : toDoubles(column);
  if (type === 'DOUBLE') return { type, values: doubles, nulls: column.nulls };
  if (type === 'FLOAT') {
    const values = new Float32Array(doubles);
    for (let row = 0; row < values.length; row++) {
      if (Math.abs(values[row]) === Infinity && Number.isFinite(doubles[row]))
        throw tooLarge(doubles[row], row, type);
    }
    return { type, values, nulls: column.nulls };
  }

  const cast = emptyColumn(type, doubles.length);
  doubles.forEach((value, row) => {
    const whole = Math.trunc(value);
    if (Number.isNaN(value)) (cast.nulls ??= new Uint8Array(doubles.length))[row] = 1;
    else if (type === 'BOOLEAN') cast.values[row] = Number(value !== 0);
    else if (whole >= -INTEGER_BOUNDS[type] && whole < INTEGER_BOUNDS[type]) {
      cast.values[row] = type === 'INT64' ? BigInt(whole) : whole;
    } else throw tooLarge(value, row, type);
  });
  return cast;
}
