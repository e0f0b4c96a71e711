import type { SqlClient } from '../../iotdb/client/sql-client.js';
import { quoteNode, quotePath } from '../../iotdb/client/sql-text.js';
import { toDoubles } from '../../series/frame.js';
import {
  type Extent,
  groupBy,
  type Location,
  QUERY,
  type Result,
  type Span,
  type Store,
  timeCondition,
} from './fleet.js';
import { printPath } from './paths.js';
import { RowCollector, type Rows } from './rows.js';

/** Devices of which the same measurements are wanted, and which one query can therefore read. */
interface Group {
  measurements: string[];
  /** For each device, the locations in it and the places of their columns among the measurements. */
  devices: Map<string, { index: number; places: number[] }[]>;
}

function groupsOf(locations: Location[]): Group[] {
  const groups = new Map<string, Group>();
  for (const [device, indexes] of groupBy(locations.keys(), (index) => locations[index].device)) {
    const measurements = [...new Set(indexes.flatMap((index) => locations[index].columns))];
    const key = JSON.stringify([measurements, indexes.map((index) => locations[index].types)]);
    const group = groups.get(key) ?? { measurements, devices: new Map() };
    groups.set(key, group);
    const placesOf = (index: number): number[] =>
      locations[index].columns.map((name) => measurements.indexOf(name));
    group.devices.set(
      device,
      indexes.map((index) => ({ index, places: placesOf(index) })),
    );
  }
  return [...groups.values()];
}

/** `align by device` keeps the result as long as the data, where a join on time would square it. */
const select = (columns: string[], { devices }: Group, condition: string): string =>
  `select ${columns.join(', ')} from ${[...devices.keys()].join(', ')} where ${condition} align by device`;

export class TreeStore implements Store {
  constructor(
    private readonly client: SqlClient,
    private readonly mostRows: number,
  ) {}

  async read(locations: Location[], span: Span, options?: { flagged: boolean }): Promise<Rows[]> {
    const collector = new RowCollector(this.mostRows, locations.length);
    for (const group of groupsOf(locations)) {
      const measurements = group.measurements.map(quoteNode);
      const selected = measurements.map((name, at) => `${name} as c${at}`);
      const condition = timeCondition(span) + (options?.flagged ? ` and ${measurements[0]} = 1` : '');
      for await (const { names, times, columns } of this.client.query(
        select(selected, group, condition),
        QUERY,
      )) {
        const devices = columns[names.indexOf('Device')].values as string[];
        const values = measurements.map((_, at) => {
          const column = columns[names.indexOf(`c${at}`)];
          return column ? toDoubles(column) : new Float64Array(times.length).fill(NaN);
        });
        for (let start = 0, end = 1; start < times.length; start = end++) {
          while (end < times.length && devices[end] === devices[start]) end++;
          for (const { index, places } of this.wantedOf(group, devices[start])) {
            const piece = places.map((place) => values[place].subarray(start, end));
            collector.add(index, { times: times.subarray(start, end), values: piece });
          }
        }
      }
    }
    return locations.map(({ columns }, index) => collector.rowsOf(index, columns.length));
  }

  async extents(locations: Location[], span: Span): Promise<(Extent | undefined)[]> {
    const extents = new Array<Extent | undefined>(locations.length).fill(undefined);
    for (const group of groupsOf(locations)) {
      const selected = group.measurements
        .map(quoteNode)
        .map((name, at) => `min_time(${name}) as f${at}, max_time(${name}) as l${at}`);
      for (const record of await this.client.records(select(selected, group, timeCondition(span)), QUERY)) {
        for (const { index, places } of this.wantedOf(group, String(record.Device))) {
          const times = places.flatMap((at) => [record[`f${at}`], record[`l${at}`]]);
          const found = BigInt64Array.from(times.filter((time) => typeof time === 'bigint')).sort();
          if (found.length > 0) extents[index] = { first: found[0], last: found[found.length - 1] };
        }
      }
    }
    return extents;
  }

  write(results: Result[]): Promise<void> {
    return this.client.insertTablets(
      results.map(({ location, frame }) => ({ target: location.device, names: location.columns, ...frame })),
    );
  }

  erase({ device, columns }: Location, span: Required<Span>): Promise<void> {
    const paths = columns.map((name) => `${device}.${quoteNode(name)}`);
    return this.client.execute(`delete from ${paths.join(', ')} where ${timeCondition(span)}`);
  }

  describe({ device, columns }: Location): string {
    return `${printPath(device)}: ${columns.join(', ')}`;
  }

  private wantedOf({ devices }: Group, printed: string): { index: number; places: number[] }[] {
    const wanted = devices.get(quotePath(printed));
    if (wanted) return wanted;
    throw new Error(`IoTDB answered for the device ${printed}, which was not asked for.`);
  }
}
