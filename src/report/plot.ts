import { significant } from '../base/digits.js';
import type { TimeZone } from '../series/time/zone.js';
import { element, wrap } from './markup.js';
import { strokesOf } from './strokes.js';
import { numberTicks, type Tick, timeTicks } from './ticks.js';

interface Rows {
  /** In epoch milliseconds, in any order. Without them, the rows count up from `start`. */
  times?: ArrayLike<number>;
  start?: number;
  /** NaN leaves a gap, and so does a hole in the times. */
  values: ArrayLike<number>;
}

export type Layer = { label?: string; colour: string } & (
  | ({ kind: 'line' | 'dashes' } & Rows)
  // A row's note shows under the pointer.
  | ({ kind: 'dots'; notes?: ArrayLike<string> } & Rows)
  | ({ kind: 'band'; upper: ArrayLike<number> } & Rows)
  | { kind: 'shade'; start: number; end: number }
);

export interface SeriesPlot {
  kind: 'series';
  /** Drawn in this order. Those of one label share an entry in the legend. */
  layers: Layer[];
  /** What the axis counts, such as "rows". Without it, the axis shows dates. */
  unit?: string;
  /** The clock of the dates. UTC by default. */
  zone?: TimeZone;
}

export type Plot = SeriesPlot | { kind: 'bars'; bars: { label: string; value: number }[] };

export const COLOURS = {
  input: '#57606a',
  truth: '#afb8c1',
  result: '#0969da',
  alert: '#cf222e',
  cycle: ['#0969da', '#bc4c00', '#1a7f37', '#8250df', '#bf3989', '#1b7c83', '#9a6700'],
};

const WIDTH = 880;
const HEIGHT = 280;
const RIGHT = WIDTH - 34;
const TOP = 8;
const BOTTOM = HEIGHT - 38;
const CHARACTER_WIDTH = 7.5;
const GRID_COLOUR = '#eaeef2';
/** The end of the year 9999. */
const LAST_DATE_MS = 253_402_300_799_999;

type Scale = (value: number) => number;

const svg = (height: number, parts: string[]): string =>
  wrap('svg', { viewBox: `0 0 ${WIDTH} ${height}`, role: 'img' }, parts.join(''));

function placesOf(layer: Layer): ArrayLike<number> {
  if (layer.kind === 'shade') return [layer.start, layer.end];
  return layer.times ?? Float64Array.from(layer.values, (_, row) => (layer.start ?? 0) + row);
}

const valuesOf = (layer: Layer): ArrayLike<number>[] =>
  layer.kind === 'shade' ? [] : layer.kind === 'band' ? [layer.values, layer.upper] : [layer.values];

function rangeOf(columns: ArrayLike<number>[]): { low: number; high: number } {
  let low = Infinity;
  let high = -Infinity;
  for (const values of columns) {
    for (let row = 0; row < values.length; row++) {
      if (!Number.isFinite(values[row])) continue;
      low = Math.min(low, values[row]);
      high = Math.max(high, values[row]);
    }
  }
  return { low, high };
}

/** Maps `low` to `from` and `high` to `to`. Halving keeps the widest range of doubles finite. */
const scale =
  (low: number, high: number, from: number, to: number): Scale =>
  (value) =>
    from + (to - from) * ((value / 2 - low / 2) / (high / 2 - low / 2));

function drawDots(layer: Layer & { kind: 'dots' }, xs: Float64Array, y: Scale): string {
  const taken = new Set<number>();
  const dots: string[] = [];
  xs.forEach((cx, row) => {
    const cy = y(layer.values[row]);
    const spot = Math.round(cx / 3) * HEIGHT + Math.round(cy / 3);
    if (!Number.isFinite(spot) || taken.has(spot)) return;
    taken.add(spot);
    const note = layer.notes?.[row];
    dots.push(wrap('circle', { cx, cy, r: 3.2 }, note ? element('title', {}, note) : ''));
  });
  return wrap('g', { fill: layer.colour }, dots.join(''));
}

function drawLayer(layer: Layer, x: Scale, y: Scale): string {
  const { colour } = layer;
  const xs = Float64Array.from(placesOf(layer), x);
  if (layer.kind === 'shade') {
    const box = { x: xs[0], y: TOP, width: Math.max(1, xs[1] - xs[0]), height: BOTTOM - TOP };
    return element('rect', { ...box, fill: colour, opacity: '0.14' });
  }
  if (layer.kind === 'dots') return drawDots(layer, xs, y);
  const points = (rows: number[], values: ArrayLike<number>): string =>
    rows.map((row) => `${xs[row].toFixed(1)},${y(values[row]).toFixed(1)}`).join(' ');
  const strokes = strokesOf(xs, ...valuesOf(layer));
  if (layer.kind === 'band') {
    const areas = strokes.map(
      (rows) => `M${points(rows, layer.values)} ${points(rows.toReversed(), layer.upper)}z`,
    );
    return element('path', { d: areas.join(''), fill: colour, stroke: colour, opacity: '0.22' });
  }
  // A row on its own shows as a dot.
  const lines = strokes.map((rows) => `M${points(rows, layer.values)}${rows.length === 1 ? 'h.1' : ''}`);
  const dashes = layer.kind === 'dashes' ? '3 4' : 'none';
  return element('path', { d: lines.join(''), fill: 'none', stroke: colour, 'stroke-dasharray': dashes });
}

/** Of the shades of one colour that begin and end in the same pixels, the first stands for all. */
function thinShades(layers: Layer[], x: Scale): Layer[] {
  const drawn = new Set<string>();
  return layers.filter((layer) => {
    if (layer.kind !== 'shade') return true;
    const key = [layer.colour, Math.round(x(layer.start)), Math.round(x(layer.end))].join();
    return !drawn.has(key) && drawn.add(key);
  });
}

function drawAxes(columns: Tick[], rows: Tick[], left: number, x: Scale, y: Scale): string[] {
  return [
    ...rows.flatMap(({ at, label }) => [
      element('line', { x1: left, x2: RIGHT, y1: y(at), y2: y(at), stroke: GRID_COLOUR }),
      element('text', { x: left - 6, y: y(at) + 4, 'text-anchor': 'end' }, label),
    ]),
    ...columns.flatMap(({ at, label, note }) => [
      element('line', { x1: x(at), x2: x(at), y1: TOP, y2: BOTTOM + 3, stroke: GRID_COLOUR }),
      element('text', { x: x(at), y: BOTTOM + 16, 'text-anchor': 'middle' }, label),
      note ? element('text', { x: x(at), y: BOTTOM + 31, 'text-anchor': 'middle' }, note) : '',
    ]),
  ];
}

function drawLegend(layers: Layer[], axisName: string): string {
  const labelled = new Map(layers.flatMap((layer) => (layer.label ? [[layer.label, layer] as const] : [])));
  const keys = [...labelled].map(([label, { kind, colour }]) =>
    element('span', { class: kind, style: `--colour:${colour}` }, label),
  );
  return wrap('figcaption', {}, keys.join(''), element('i', {}, axisName));
}

function drawSeries({ layers, unit, zone }: SeriesPlot): string {
  const values = rangeOf(layers.flatMap(valuesOf));
  const places = rangeOf(layers.map(placesOf));
  if (values.low > values.high || places.low > places.high)
    return element('p', {}, 'There is no value to plot.');

  const size = Math.max(Math.abs(values.low), Math.abs(values.high));
  const spread = 0.05 * values.high - 0.05 * values.low;
  const margin = spread > Math.max(1e-12 * size, 1e-300) ? spread : Math.max(1, 0.01 * size);
  const low = Math.max(-Number.MAX_VALUE, values.low - margin);
  const high = Math.min(Number.MAX_VALUE, values.high + margin);
  const rows = numberTicks(low, high);
  const left = Math.max(40, 12 + CHARACTER_WIDTH * Math.max(...rows.map(({ label }) => label.length)));

  const padding = places.low === places.high ? Math.max(1, 1e-9 * Math.abs(places.low)) : 0;
  const first = places.low - padding;
  const last = places.high + padding;
  const dated = unit === undefined && Math.max(-first, last) < LAST_DATE_MS;
  const columns = dated ? timeTicks(first, last, zone) : numberTicks(first, last, 8);

  const x = scale(first, last, left, RIGHT);
  const y = scale(low, high, BOTTOM, TOP);
  const parts = [
    ...drawAxes(columns, rows, left, x, y),
    ...thinShades(layers, x).map((layer) => drawLayer(layer, x, y)),
  ];
  const height = columns.some(({ note }) => note) ? HEIGHT : HEIGHT - 15;
  return svg(height, parts) + drawLegend(layers, dated ? `times in ${zone?.name ?? 'UTC'}` : (unit ?? ''));
}

function drawBars(bars: { label: string; value: number }[]): string {
  const left = Math.min(WIDTH / 2, 16 + CHARACTER_WIDTH * Math.max(...bars.map(({ label }) => label.length)));
  const pitch = 30;
  const longest = rangeOf([bars.map(({ value }) => value)]).high;
  const parts = bars.flatMap(({ label, value }, index) => {
    const y = pitch * index + 4;
    const width = value > 0 && value <= longest ? (RIGHT - left - 40) * (value / longest) : 0;
    return [
      element('text', { x: left - 8, y: y + 15, 'text-anchor': 'end' }, label),
      element('rect', { x: left, y, width, height: 22, fill: COLOURS.result }),
      element('text', { x: left + width + 6, y: y + 15 }, String(significant(value, 3))),
    ];
  });
  return svg(pitch * bars.length + 4, parts);
}

/** As inline SVG, so that a page needs no script and no network. */
export const drawPlot = (plot: Plot): string =>
  wrap('figure', {}, plot.kind === 'bars' ? drawBars(plot.bars) : drawSeries(plot));
