import type { SqlClient } from '../../src/iotdb/client/sql-client.js';
import { Random } from '../../src/numeric/random.js';

// The generated series of the demo, the recipes and the end-to-end tests.

export interface Device {
  path: string;
  type: 'FLOAT' | 'DOUBLE';
  times: number[];
  /** NaN where the sensor sent nothing. */
  series: Record<string, number[]>;
}

const HOUR_MS = 3_600_000;
const hours = (rows: number): number[] =>
  Array.from({ length: rows }, (_, row) => Date.UTC(2024, 0, 1) + row * HOUR_MS);

const wave = (row: number, period: number, shift = 0): number =>
  Math.sin((2 * Math.PI * (row - shift)) / period);

function generate(rows: number, seed: number, valueAt: (row: number, noise: number) => number): number[] {
  const random = new Random(seed);
  return Array.from({ length: rows }, (_, row) => Math.round(valueAt(row, random.normal()) * 100) / 100);
}

const numbered = (count: number, seriesAt: (index: number) => number[]): Record<string, number[]> =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`s${index}`, seriesAt(index)]));

/** Seven loads of a transformer: 96 rows for the model, and the 48 that it should predict. */
export const ETTH: Device = {
  path: 'root.eg.etth',
  type: 'FLOAT',
  times: hours(144),
  series: numbered(7, (index) =>
    generate(144, 10 + index, (row, noise) => {
      const day = 2.4 * wave(row, 24, 3 * index) + 0.9 * wave(row, 12, index);
      return 6 + 7 * index + day + 0.004 * (index - 3) * row + 0.25 * noise;
    }),
  ),
};

export const VOLTAGE: Device = {
  path: 'root.eg.voltage',
  type: 'FLOAT',
  times: hours(144),
  series: numbered(3, (index) =>
    generate(144, 20 + index, (row, noise) => 224 + 6 * index + 2 * wave(row, 24, 2 * index) + 0.25 * noise),
  ),
};

export const DOUBLED_MONTHS = [103, 138];

/** Twelve years of monthly passengers, two of them entered twice over. */
export const AIRLINE: Device = {
  path: 'root.eg.airline',
  type: 'FLOAT',
  times: Array.from({ length: 144 }, (_, month) => Date.UTC(2012, month)),
  series: {
    s0: generate(144, 30, (row, noise) => {
      const passengers = (120 + 2.4 * row) * (1 + 0.18 * wave(row, 12, 3) + 0.025 * noise);
      return DOUBLED_MONTHS.includes(row) ? 2 * passengers : passengers;
    }),
  },
};

/** Four days of a pump's pressure and current, with a surge on the third. */
export const PUMP: Device = {
  path: 'root.eg.pump',
  type: 'FLOAT',
  times: hours(96),
  series: numbered(2, (index) =>
    generate(96, 40 + index, (row, noise) => {
      const surge = index === 0 && row === 61 ? 7 : 0;
      return 5 + 9 * index + 0.7 * wave(row, 24, 6) + surge + 0.2 * noise;
    }),
  ),
};

export const LINE_ROWS = 360;
export const TEMPERATURE_FAULTS = new Map([
  [77, 6],
  [182, -7],
  [291, 5],
]);
export const VIBRATION_CHANGES = [110, 250];
export const isFlowMissing = (row: number): boolean => (row >= 200 && row < 224) || row % 47 === 30;

export const TRUE_FLOW = generate(
  LINE_ROWS,
  52,
  (row, noise) => 40 + 0.01 * row + 9 * wave(row, 24, 7) + 3 * wave(row, 8) + 0.7 * noise,
);

/** Fifteen days of a production line, with a series for each task. */
export const LINE: Device = {
  path: 'root.plant.line1',
  type: 'DOUBLE',
  times: hours(LINE_ROWS),
  series: {
    power: generate(
      LINE_ROWS,
      50,
      (row, noise) => 500 + 0.08 * row + 90 * wave(row, 24, 8) + 35 * wave(row, 12, 6) + 11 * noise,
    ),
    temperature: generate(
      LINE_ROWS,
      51,
      (row, noise) => 60 + 5 * wave(row, 24, 9) + (TEMPERATURE_FAULTS.get(row) ?? 0) + 0.4 * noise,
    ),
    flow: TRUE_FLOW.map((value, row) => (isFlowMissing(row) ? NaN : value)),
    vibration: generate(LINE_ROWS, 53, (row, noise) => {
      const [worn, loose] = VIBRATION_CHANGES;
      return row < worn ? 2 + 0.1 * noise : row < loose ? 3 + 0.1 * noise : 3.6 + 0.45 * noise;
    }),
  },
};

export const DEVICES = [ETTH, VOLTAGE, AIRLINE, PUMP, LINE];

async function loadDevice(sql: SqlClient, { path, type, times, series }: Device): Promise<void> {
  const names = Object.keys(series);
  await sql.execute(`create aligned timeseries ${path}(${names.map((name) => `${name} ${type}`).join()})`);
  const rows = times.map((time, row) => {
    const values = names.map((name) => (Number.isNaN(series[name][row]) ? 'null' : series[name][row]));
    return `(${time},${values.join()})`;
  });
  await sql.execute(`insert into ${path}(time,${names.join()}) aligned values ${rows.join()}`);
}

/** The devices of the table plant.meter. The second line draws less, and runs cooler. */
export const METERS = {
  line1: { power: LINE.series.power, temperature: LINE.series.temperature },
  line2: {
    power: generate(LINE_ROWS, 54, (row, noise) => 300 + 60 * wave(row, 24, 10) + 8 * noise),
    temperature: generate(LINE_ROWS, 55, (row, noise) => 45 + 3 * wave(row, 24, 11) + 0.4 * noise),
  },
};

async function loadMeters(sql: SqlClient): Promise<void> {
  await sql.execute('create database plant');
  await sql.execute(
    'create table plant.meter(device STRING TAG, power DOUBLE FIELD, temperature DOUBLE FIELD)',
  );
  const rows = Object.entries(METERS).flatMap(([device, { power, temperature }]) =>
    LINE.times.map((time, row) => `(${time},'${device}',${power[row]},${temperature[row]})`),
  );
  await sql.execute(`insert into plant.meter(time,device,power,temperature) values ${rows.join()}`);
}

/** Loads all of it. 2.0.1 cannot change a session's dialect, and has no function that would use the table. */
export async function loadData(sql: SqlClient): Promise<void> {
  for (const device of DEVICES) await loadDevice(sql, device);
  const [{ Version }] = await sql.records('show version');
  if (/^2\.0\.1\b/.test(String(Version))) return;
  await sql.execute('set sql_dialect=table');
  await loadMeters(sql);
  await sql.execute('set sql_dialect=tree');
}
