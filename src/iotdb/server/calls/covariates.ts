import { AinodeError } from '../../../base/errors.js';
import { toDoubles } from '../../../series/frame.js';
import type { Covariates } from '../../../series/series.js';
import type { CallContext } from '../services.js';

/** forecast() sends its covariates as queries, which the node has to run. */
export interface CovariateQueries {
  historyCovs?: string;
  futureCovs?: string;
  /** Whether covariates of the wrong length are made to fit. */
  autoAdapt?: boolean;
}

interface Side {
  argument: 'history_covs' | 'future_covs';
  sql?: string;
  rows: number;
}

/** The history is aligned at its end and the future at its start. What is lacking counts as missing. */
function fitLength(values: Float64Array, { argument, rows }: Side): Float64Array {
  const fitted = new Float64Array(rows).fill(NaN);
  if (argument === 'future_covs') fitted.set(values.subarray(0, rows));
  else fitted.set(values.subarray(-rows), Math.max(0, rows - values.length));
  return fitted;
}

async function readSide(
  context: CallContext,
  side: Side,
  adapt: boolean,
): Promise<Map<string, Float64Array>> {
  const { argument, sql, rows } = side;
  if (!sql?.trim()) return new Map();
  const refuse = (problem: string): never => {
    throw new AinodeError('invalid_input', `${argument} ${problem}`);
  };
  const { names, frame } = await context.readCovariates(sql);
  if (frame.times.length === 0 || names.length === 0) refuse('gives no values. Check its query.');
  if (frame.times.length !== rows && !adapt) {
    refuse(
      `gives ${frame.times.length} rows, but ${rows} are needed. Change its query, or set auto_adapt to true.`,
    );
  }
  return new Map(
    names.map((name, index) => {
      if (frame.columns[index].type === 'TEXT') refuse(`gives the text column ${name}. Select numbers only.`);
      const values = fitLength(toDoubles(frame.columns[index]), side);
      if (values.includes(Infinity) || values.includes(-Infinity))
        refuse(`has an infinite value in ${name}. Leave it out.`);
      return [name, values];
    }),
  );
}

export function covariateReader(
  context: CallContext,
  { historyCovs, futureCovs, autoAdapt }: CovariateQueries,
  input: { times: { length: number } },
  horizon: number,
): (() => Promise<Covariates>) | undefined {
  if (!historyCovs?.trim() && !futureCovs?.trim()) return undefined;
  const adapt = autoAdapt ?? true;
  return async () => ({
    past: await readSide(
      context,
      { argument: 'history_covs', sql: historyCovs, rows: input.times.length },
      adapt,
    ),
    future: await readSide(context, { argument: 'future_covs', sql: futureCovs, rows: horizon }, adapt),
  });
}
