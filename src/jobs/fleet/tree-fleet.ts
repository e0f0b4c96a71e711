import type { SqlClient } from '../../iotdb/client/sql-client.js';
import { quoteNode } from '../../iotdb/client/sql-text.js';
import type { Job, TreeSource } from '../job.js';
import { errorAtKey } from '../mapping.js';
import {
  type Fleet,
  type Listing,
  type Location,
  type Member,
  QUERY,
  READABLE_TYPES,
  type Store,
} from './fleet.js';
import { isWildcard, levelsOf, nameOfLevel, printPath, startsWith } from './paths.js';
import { TreeStore } from './tree-store.js';

interface Match {
  /** As IoTDB prints it. */
  path: string;
  device: string;
  measurement: string;
  type: string;
}

/** IoTDB's own databases. */
const SYSTEM_PATH = /^root\.__(system|audit)\./;

export class TreeFleet implements Fleet {
  readonly source: Store;
  readonly results: Store;
  private leftOut = 0;

  constructor(
    private readonly client: SqlClient,
    private readonly job: Job,
    private readonly tree: TreeSource,
    mostRows: number,
  ) {
    this.source = this.results = new TreeStore(client, mostRows);
  }

  async list(keep: (name: string) => boolean): Promise<Listing> {
    const { fields, origin } = this.job;
    this.leftOut = 0;
    const { members, matched } = await (fields.length > 0 ? this.listDevices(keep) : this.listSeries(keep));
    if (matched > 0) return { members, matched, leftOut: this.leftOut };
    const wanted =
      fields.length > 0
        ? `no device with the fields ${fields.join(', ')}. With fields, the pattern names devices`
        : 'no numeric series. Without fields, the pattern names series, as in root.plant.*.power';
    throw errorAtKey(
      origin,
      'series',
      `${printPath(this.tree.pattern.join('.'))} matches ${wanted}. Check it with "show timeseries", and that the job's login may read it.`,
    );
  }

  resultsOf({ source }: Member, names: string[], field?: number): Location {
    const below = this.job.fields.length === 0 ? 0 : field;
    const device = this.tree.into.join('.') + source.device.slice('root'.length);
    return {
      device: below === undefined ? device : `${device}.${quoteNode(source.columns[below])}`,
      columns: names,
    };
  }

  private async *matches(pattern: string[]): AsyncGenerator<Match> {
    for await (const { names, columns } of this.client.query(`show timeseries ${pattern.join('.')}`, QUERY)) {
      const [paths, types] = ['Timeseries', 'DataType'].map(
        (name) => columns[names.indexOf(name)].values as string[],
      );
      for (const [row, path] of paths.entries()) {
        const levels = levelsOf(path);
        if (startsWith(levels, this.tree.into) || SYSTEM_PATH.test(path)) this.leftOut++;
        else {
          const measurement = nameOfLevel(levels[levels.length - 1]);
          yield { path, device: levels.slice(0, -1).join('.'), measurement, type: types[row] };
        }
      }
    }
  }

  /** The types that these measurements have in each device that has any of them. */
  private async typesOf(patterns: string[][], measurements: string[]): Promise<Map<string, string[]>> {
    const devices = new Map<string, string[]>();
    for (const [index, measurement] of measurements.entries()) {
      for (const pattern of patterns) {
        for await (const { device, type } of this.matches([...pattern, quoteNode(measurement)])) {
          const types = devices.get(device) ?? measurements.map(() => '');
          devices.set(device, types.fill(type, index, index + 1));
        }
      }
    }
    return devices;
  }

  private async listSeries(keep: (name: string) => boolean): Promise<Omit<Listing, 'leftOut'>> {
    const { pattern } = this.tree;
    const { covariates } = this.job;
    const last = pattern[pattern.length - 1];
    const parents = last === '**' ? [pattern.slice(0, -1), pattern] : [pattern.slice(0, -1)];
    const covariateTypes = await this.typesOf(parents, covariates);
    const members: Member[] = [];
    let matched = 0;
    for await (const { path, device, measurement, type } of this.matches(pattern)) {
      // A wildcard meets states and notes by the way. A series that is named must work.
      const byTheWay = isWildcard(last) && (type === 'BOOLEAN' || !READABLE_TYPES.includes(type));
      if (byTheWay || covariates.includes(measurement)) this.leftOut++;
      else if (++matched && keep(path)) {
        members.push(
          memberOf(path, device, [measurement, ...covariates], [type, ...(covariateTypes.get(device) ?? [])]),
        );
      }
    }
    return { members, matched };
  }

  private async listDevices(keep: (name: string) => boolean): Promise<Omit<Listing, 'leftOut'>> {
    const { fields, covariates } = this.job;
    const columns = [...fields, ...covariates];
    const devices = [...(await this.typesOf([this.tree.pattern], columns))].filter(([, types]) =>
      types.slice(0, fields.length).some(Boolean),
    );
    const members = devices.flatMap(([device, types]) =>
      keep(printPath(device)) ? memberOf(printPath(device), device, columns, types) : [],
    );
    return { members, matched: devices.length };
  }
}

function memberOf(name: string, device: string, columns: string[], types: string[]): Member {
  const bad = columns.findIndex((_, index) => !READABLE_TYPES.includes(types[index]));
  const member = { name, source: { device, columns, types: types.join() } };
  if (bad < 0) return member;
  const problem = types[bad]
    ? `Its measurement ${columns[bad]} is ${types[bad]}, and a model needs numbers.`
    : `Its device has no measurement ${columns[bad]}.`;
  return { ...member, problem: `${problem} Mend that, or narrow the pattern.` };
}
