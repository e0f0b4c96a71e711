import { AinodeError } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import type { TrainingData } from '../../series/source.js';
import { type Dataset, isQuery } from './dataset.js';
import { SqlClient, type SqlOptions } from './sql-client.js';
import { SeriesSpool } from './series-spool.js';
import { spoolTables } from './table-series.js';
import { TreeSeries } from './tree-series.js';

export interface DataSource {
  login: SqlOptions;
  dataset: Dataset;
  maxSeries: number;
  /** Holds the rows of the table model while the training runs. */
  scratchFolder: string;
}

function noNumericSeries({ dialect, targets }: Dataset): AinodeError {
  const names = targets.map(({ name }) => quoted(name, 200)).join(', ');
  const remedy =
    dialect === 'tree'
      ? 'A path names series, so add .** to that of a device; "show timeseries" lists them.'
      : `${targets.some(({ name }) => isQuery(name)) ? 'Select' : 'Name a table with'} a numeric column beside the time.`;
  return new AinodeError('invalid_input', `No numeric series matches ${names}. ${remedy}`);
}

/** Gives `work` the numeric series of a dataset in IoTDB, of which at least one has rows. */
export async function withTrainingData<Result>(
  { login, dataset, maxSeries, scratchFolder }: DataSource,
  work: (data: TrainingData) => Promise<Result>,
): Promise<Result> {
  const client = await SqlClient.connect({ ...login, dialect: dataset.dialect });
  const spool = dataset.dialect === 'table' ? new SeriesSpool(scratchFolder) : undefined;
  try {
    const data: TrainingData = spool ?? new TreeSeries(client, dataset.targets, maxSeries);
    const rowsRead = spool && (await spoolTables(client, dataset.targets, spool, maxSeries));
    const matched = await data.series();
    if (matched.length === 0 && rowsRead !== 0) throw noNumericSeries(dataset);
    const series = matched.filter(({ rows }) => rows > 0);
    if (series.length === 0) {
      throw new AinodeError(
        'invalid_input',
        'Too little data: the dataset has no rows. Check its time range, which counts in ' +
          `${client.timePrecision} and leaves out its end.`,
      );
    }
    return await work({ series: async () => series, read: (name) => data.read(name) });
  } finally {
    client.close();
    spool?.close();
  }
}
