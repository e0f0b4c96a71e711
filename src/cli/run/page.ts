import { type Block, renderPage } from '../../report/page.js';
import { COLOURS, type Layer, type SeriesPlot } from '../../report/plot.js';
import type { NamedFrame } from '../../series/csv/read.js';
import { cellOf, timeCellOf } from '../../series/csv/write.js';
import { toDoubles } from '../../series/frame.js';
import { TICKS_PER_MS } from '../../series/grid.js';
import { markMissing } from '../../series/placement.js';
import type { Trial } from './trial.js';

const MOST_PLOTS = 50;
/** Each window has a curve of its own. Of more, every so many is drawn. */
const MOST_CURVES = 800;
const MOST_TABLE_ROWS = 200;
/** A forecast is shown after this many times its length of history, so that it is no sliver. */
const HISTORY_SHOWN = 7;
const LEAST_HISTORY = 100;

const placesOf = ({ times, unit = 'ms' }: NamedFrame): Float64Array =>
  Float64Array.from(times, (time) => Number(time) / TICKS_PER_MS[unit]);

const plotOf = ({ unit, zone }: NamedFrame, layers: Layer[]): SeriesPlot => ({
  kind: 'series',
  layers,
  zone,
  unit: unit ? undefined : 'rows',
});

function inputLine({ input, parameters }: Trial, column: number, first = 0): Layer & { kind: 'line' } {
  const marker = parameters.missing === undefined ? undefined : Number(parameters.missing);
  const values = markMissing(toDoubles(input.columns[column]), marker).subarray(first);
  return {
    kind: 'line',
    label: 'input',
    colour: COLOURS.input,
    times: placesOf(input).subarray(first),
    values,
  };
}

function forecastPlots(trial: Trial, column: number): Block[] {
  const { input, result, outputs, windows } = trial;
  const times = placesOf(result);
  const curves = outputs.map(({ name, parameters }, index) => ({
    label: name || 'forecast',
    level: Number(parameters.quantile),
    values: toDoubles(result.columns[column * outputs.length + index]),
  }));
  const bounds = curves.filter(({ level }) => level > 0).sort((a, b) => a.level - b.level);
  const edges = bounds.length > 1 ? [bounds[0], bounds[bounds.length - 1]] : [];
  const shown = windows > 1 ? Infinity : Math.max(LEAST_HISTORY, HISTORY_SHOWN * times.length);
  const layers: Layer[] = [inputLine(trial, column, Math.max(0, input.times.length - shown))];
  const stride = Math.ceil(windows / MOST_CURVES);
  for (let first = 0, rows = times.length / windows; first < times.length; first += stride * rows) {
    const part = (values: Float64Array): Float64Array => values.subarray(first, first + rows);
    if (edges.length > 0) {
      const label = `${+(100 * (edges[1].level - edges[0].level)).toFixed(4)}% interval`;
      const [values, upper] = edges.map((edge) => part(edge.values));
      layers.push({ kind: 'band', label, colour: COLOURS.result, times: part(times), values, upper });
    }
    curves
      .filter((curve) => !edges.includes(curve))
      .forEach(({ label, values }, index) => {
        const colour = COLOURS.cycle[index % COLOURS.cycle.length];
        layers.push({
          kind: rows > 1 ? 'line' : 'dots',
          label,
          colour,
          times: part(times),
          values: part(values),
        });
      });
  }
  return [plotOf(input, layers)];
}

/** The value of an input column at the time of each result row. */
function inputAtResult(trial: Trial, column: number): Float64Array {
  const { input, result, windows } = trial;
  const values = Float64Array.from(inputLine(trial, column).values);
  if (windows === 1 && result.times.length === input.times.length && trial.model.spec.task === 'detect')
    return values;
  const byTime = new Map(Array.from(input.times, (time, row) => [time, values[row]]));
  return Float64Array.from(result.times, (time) => byTime.get(time) ?? NaN);
}

function imputationPlots(trial: Trial, column: number): Block[] {
  const { input, result, outputs } = trial;
  const given = inputAtResult(trial, column);
  const filled = toDoubles(result.columns[column * outputs.length]);
  const values = filled.map((value, row) => (Number.isNaN(given[row]) ? value : NaN));
  const dots: Layer = {
    kind: 'dots',
    label: 'filled',
    colour: COLOURS.result,
    times: placesOf(result),
    values,
  };
  return [plotOf(input, [inputLine(trial, column), dots])];
}

/** One shade for each run of rows with the same label. */
function stateShades(times: Float64Array, labels: Float64Array): Layer[] {
  const shades: Layer[] = [];
  for (let first = 0, next = 0; first < labels.length; first = next) {
    while (++next < labels.length && labels[next] === labels[first]);
    const colour = COLOURS.cycle[Math.abs(labels[first]) % COLOURS.cycle.length];
    const label = labels[first] < COLOURS.cycle.length ? `label ${labels[first]}` : undefined;
    shades.push({ kind: 'shade', label, colour, start: times[first], end: times[next] ?? times[next - 1] });
  }
  return shades;
}

/** Whether the labels mark rows, where others name the state or segment that a row is in. */
const flagsRows = ({ model }: Trial): boolean =>
  ['anomaly_detector', 'stray'].includes(model.spec.method ?? '');

export function labelsOf({ result }: Trial): Float64Array | undefined {
  const column = result.columns[result.names.indexOf('label')];
  return column && toDoubles(column);
}

function detectionPlots(trial: Trial, column: number): Block[] {
  const { input, result } = trial;
  const labels = labelsOf(trial);
  const line = inputLine(trial, column);
  const times = placesOf(result);
  if (!labels) return [plotOf(input, [line])];
  if (!flagsRows(trial)) return [plotOf(input, [...stateShades(times, labels), line])];
  const values = inputAtResult(trial, column).map((value, row) => (labels[row] ? value : NaN));
  const reasons = result.columns[result.names.indexOf('reason')];
  const notes = reasons?.type === 'TEXT' ? reasons.values : undefined;
  return [
    plotOf(input, [line, { kind: 'dots', label: 'flagged', colour: COLOURS.alert, times, values, notes }]),
  ];
}

function resultPlot({ result }: Trial, column: number): Block[] {
  if (result.columns[column].type === 'TEXT') return [];
  const values = toDoubles(result.columns[column]);
  const kind = values.length > 1 ? 'line' : 'dots';
  return [
    { kind: 'heading', text: result.names[column] },
    plotOf(result, [{ kind, colour: COLOURS.result, times: placesOf(result), values }]),
  ];
}

function plotsOf(trial: Trial): Block[][] {
  const { model, input, result, outputs, parameters } = trial;
  const each = (count: number, plots: (trial: Trial, column: number) => Block[]): Block[][] =>
    Array.from({ length: Math.min(count, MOST_PLOTS + 1) }, (_, column) => [
      { kind: 'heading', text: input.names[column] },
      ...plots(trial, column),
    ]);
  const inputs = (): Block[][] =>
    each(input.names.length, (_, column) => [plotOf(input, [inputLine(trial, column)])]);
  const own = (wanted: (name: string) => boolean): Block[][] =>
    result.names
      .slice(0, MOST_PLOTS + 1)
      .flatMap((name, column) => (wanted(name) ? [resultPlot(trial, column)] : []));
  const targets = result.names.length / outputs.length;
  switch (model.spec.task) {
    case 'forecast':
      return 'evaluate' in parameters ? inputs() : each(targets, forecastPlots);
    case 'impute':
      return each(targets, imputationPlots);
    case 'detect':
      return [...each(input.names.length, detectionPlots), ...own((name) => name === 'score')];
    case 'transform':
      return [...own(() => true), ...inputs()];
  }
}

/** The result's rows, or only those that are flagged. */
function tableOf(trial: Trial): Block {
  const { result } = trial;
  const flags = flagsRows(trial) ? labelsOf(trial) : undefined;
  const rows = Array.from(result.times, (_, row) => row).filter((row) => !flags || flags[row]);
  const columns = result.columns.slice(0, MOST_PLOTS);
  const cells = rows
    .slice(0, MOST_TABLE_ROWS)
    .map((row) => [
      timeCellOf(result, row),
      ...columns.map((column) =>
        column.type === 'TEXT' ? column.values[row] : Number(cellOf(column, row) || NaN),
      ),
    ]);
  const header = [result.unit ? 'time' : 'row', ...result.names.slice(0, MOST_PLOTS)];
  const count = rows.length > cells.length ? `the first ${cells.length} of ${rows.length}` : rows.length;
  const summary = `${flags ? 'Flagged rows' : 'Rows of the result'}: ${count}`;
  return { kind: 'folded', summary, blocks: [{ kind: 'table', header, rows: cells }] };
}

/** `remarks` are the sentences that the terminal got. */
export function pageOf(trial: Trial, title: string, remarks: string[]): string {
  const plots = plotsOf(trial);
  const cut =
    plots.length > MOST_PLOTS
      ? [`Only ${MOST_PLOTS} plots are shown. Choose the series with --columns.`]
      : [];
  return renderPage(title, [
    ...[...remarks, ...cut].map((text): Block => ({ kind: 'text', text })),
    ...plots.slice(0, MOST_PLOTS).flat(),
    tableOf(trial),
  ]);
}
