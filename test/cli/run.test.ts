import { copyFileSync, existsSync, linkSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { createFrom, expectClose, ownNode, range } from '../node/support.js';
import { runCommand } from '../support/node.js';
import { scalerFiles, writeFolder } from '../support/onnx-models.js';
import { scratchFolder } from '../support/scratch.js';

const SAMPLE = fileURLToPath(new URL('../../examples/plant.csv', import.meta.url));

const hour = (row) => new Date(Date.UTC(2024, 0, 1, row)).toISOString().replace('.000', '');
const csvOf = (header, rows) => [header, ...rows.map((cells, row) => [hour(row), cells].join())].join('\n');

async function run(home, line) {
  const result = await runCommand(['run', ...line.split(' ')], home);
  return { ...result, rows: parse(result.stdout, { columns: true }) as Record<string, string>[] };
}

function sampleHome() {
  const home = scratchFolder();
  copyFileSync(SAMPLE, join(home, 'plant.csv'));
  return home;
}

describe('run', () => {
  it('forecasts the sample with an interval, a plot and its findings, and stores nothing', async () => {
    const home = sampleHome();
    const { rows, stderr } = await run(
      home,
      'auto_forecaster plant.csv -c power --interval 90 --explain --plot p.html',
    );
    expect(rows).toHaveLength(24);
    expect(rows[13].time).toBe('2024-01-25T13:00:00Z');
    const { power, power_lower: lower, power_upper: upper } = rows[13];
    // The generator's own curve there is 1081, with noise of 18.
    expectClose([+power, +power - +lower, +upper - +power], [1081, 35, 35], 25);
    expect(stderr).toMatch(/495 rows of power.*step: 1h/s);
    expect(readFileSync(join(home, 'p.html'), 'utf8')).toMatch(/2024-01-25.*90% interval/s);
    expect(existsSync(join(home, 'data'))).toBe(false);
  });

  it("finds the sample's fault, and gives its reason in words", async () => {
    const home = sampleHome();
    const { rows } = await run(home, 'anomaly_detector plant.csv --plot p.html');
    expect(rows).toHaveLength(495);
    expect(rows.filter(({ reason }) => reason.includes('temperature'))).toMatchObject([
      { time: '2024-01-22T02:00:00Z', label: '1', reason: 'spike in temperature' },
    ]);
    expect(readFileSync(join(home, 'p.html'), 'utf8')).toContain('<title>spike in temperature</title>');
  });

  it('gives the numbers of a node, for a built-in model and for a stored one', async () => {
    const node = await ownNode();
    const values = range(40, (row) => 10 + Math.sin(row) + row / 7);
    writeFolder(node.home, { 'in.csv': csvOf('time,x', values) });
    await createFrom(node, 'twice', scalerFiles([2, 1], 2));
    const [served] = await node.client.infer('arima', [values], { predict_length: '3' });
    const builtin = await run(node.home, 'arima in.csv -p predict_length=3');
    expect(builtin.rows).toEqual(served.map((x, row) => ({ time: hour(40 + row), x: String(x) })));
    const stored = await run(node.home, 'twice in.csv');
    expectClose(
      stored.rows.map(({ output0 }) => +output0),
      [2 * values[38], 2 * values[39]],
      1e-5,
    );
    expect(stored.stderr).toContain('the last 2 rows');
  });

  it('runs a folder on windows, with the times that its config.yaml asks for', async () => {
    const home = scratchFolder({ 'in.csv': csvOf('time,x', [1, 2, 3, 4, 5]) });
    const config = 'configs: {input_shape: [2, 1], output_shape: [2, 1], output_kind: per_row}';
    writeFolder(join(home, 'twice'), { ...scalerFiles([2, 1], 2), 'config.yaml': config });
    const { rows } = await run(home, 'twice in.csv --window 2,3 --plot p.html');
    expect(rows).toEqual([0, 1, 3, 4].map((row) => ({ time: hour(row), output0: String(2 * row + 2) })));
  });

  it('takes covariates from the last columns, and their future from the last rows', async () => {
    const driver = range(220, (row) => (row * row * 7) % 23);
    const cells = driver.map((value, row) => [
      row < 216 ? 5 + 3 * value + Math.sin(row * row) / 10 : '',
      value,
    ]);
    const home = scratchFolder({ 'in.csv': csvOf('time,load,driver', cells) });
    const { rows } = await run(
      home,
      'auto_forecaster in.csv -p covariates=1 -p future_rows=4 -p predict_length=4',
    );
    expect(rows[0]).toEqual({ time: hour(216), load: expect.any(String) });
    expectClose(
      rows.map(({ load }) => +load),
      driver.slice(216).map((value) => 5 + 3 * value),
      1,
    );
  });

  it('fills empty cells, on the local clock, and keeps a name as text in both files', async () => {
    const name = '=<script>';
    const home = scratchFolder({ 'in.csv': `Zeit;${name}\n01.07.2024;1,5\n02.07.2024;\n03.07.2024;1,5\n` });
    const { stdout } = await run(home, 'imputer in.csv --time-zone Europe/Berlin -o out.csv --plot p.html');
    expect(stdout).toBe('');
    const days = [1, 2, 3].map((day) => `2024-07-0${day}T00:00:00+02:00,1.5\n`);
    expect(readFileSync(join(home, 'out.csv'), 'utf8')).toBe(`time,'${name}\n${days.join('')}`);
    expect(readFileSync(join(home, 'p.html'), 'utf8')).toContain('<h2>=&#60;script&#62;</h2>');
  });

  it.each([
    ['arima in.csv -o same.csv', /same.csv: it is already the input/],
    ['arima none.csv', /none.csv: there is no such file/],
    ['stray in.csv --interval 95', /--interval needs a forecaster/],
    ['./twice in.csv -p sp=2', /takes no parameters/],
    ['./twice in.csv', /missing values.*imputer/],
  ])('refuses %s', async (line, message) => {
    const content = csvOf('time,x', [1, 2, '']);
    const home = scratchFolder({ 'in.csv': content });
    writeFolder(join(home, 'twice'), scalerFiles([1, 1], 2));
    linkSync(join(home, 'in.csv'), join(home, 'same.csv'));
    expect(await run(home, line)).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
    expect(readFileSync(join(home, 'in.csv'), 'utf8')).toBe(content);
  });
});

it('train learns from a file a model that run takes', async () => {
  const wave = (row) => 20 + 5 * Math.sin((2 * Math.PI * row) / 12);
  const home = scratchFolder({ 'in.csv': csvOf('time,x', range(300, wave)) });
  const line = 'train in.csv -o waves -p input_length=24 -p predict_length=6 --end 2024-01-11';
  expect((await runCommand(line.split(' '), home)).stdout).toContain('240 rows were read');
  const { rows } = await run(home, 'waves in.csv');
  expectClose(
    rows.map(({ x }) => +x),
    range(6, (row) => wave(300 + row)),
    0.1,
  );
});
