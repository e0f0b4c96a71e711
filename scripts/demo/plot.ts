// Plots as inline SVG, so that the page needs no script and no network.

/** Every layer is indexed by row from `start`. NaN leaves a gap. */
export type Layer = { label?: string; colour: string; start?: number } & (
  | { kind: 'line' | 'dashes' | 'dots'; values: number[] }
  | { kind: 'band'; values: number[]; upper: number[] }
  | { kind: 'shade'; rows: number }
);

export type Plot =
  | { kind: 'series'; unit: string; layers: Layer[] }
  | { kind: 'bars'; bars: { label: string; value: number }[] };

export const COLOURS = {
  input: '#57606a',
  truth: '#afb8c1',
  result: '#0969da',
  alert: '#cf222e',
  cycle: ['#0969da', '#bc4c00', '#1a7f37', '#8250df', '#bf3989', '#1b7c83', '#9a6700'],
};

const WIDTH = 880;
const HEIGHT = 270;
const LEFT = 48;
const RIGHT = WIDTH - 14;
const TOP = 8;
const BOTTOM = HEIGHT - 38;

export const escapeHtml = (text: string): string => text.replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);

function element(name: string, attributes: Record<string, string | number>, text = ''): string {
  const pairs = Object.entries(attributes).map(
    ([key, value]) => `${key}="${typeof value === 'number' ? +value.toFixed(2) : escapeHtml(value)}"`,
  );
  return `<${name} ${pairs.join(' ')}>${escapeHtml(text)}</${name}>`;
}

const svg = (height: number, parts: string[]): string =>
  `<svg viewBox="0 0 ${WIDTH} ${height}" role="img">${parts.join('')}</svg>`;

function roundTicks(low: number, high: number): number[] {
  const rough = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, index) => +((first + index) * step).toPrecision(10));
}

type Scale = (value: number) => number;

function drawLayer(layer: Layer, x: Scale, y: Scale): string {
  const { colour, start = 0 } = layer;
  const point = (value: number, row: number): string => `${x(start + row).toFixed(1)},${y(value).toFixed(1)}`;
  if (layer.kind === 'shade') {
    const left = x(start);
    const right = x(start + layer.rows);
    const box = { x: left, y: TOP, width: right - left, height: BOTTOM - TOP };
    return element('rect', { ...box, fill: colour, opacity: 0.14 });
  }
  if (layer.kind === 'band') {
    const points = [...layer.values.map(point), ...layer.upper.map(point).reverse()].join(' ');
    return element('polygon', { points, fill: colour, opacity: 0.22 });
  }
  const marks = layer.values.map((value, row) => {
    if (!Number.isFinite(value)) return '';
    if (layer.kind === 'dots')
      return element('circle', { cx: x(start + row), cy: y(value), r: 3.2, fill: colour });
    return `${Number.isFinite(layer.values[row - 1]) ? 'L' : 'M'}${point(value, row)}`;
  });
  if (layer.kind === 'dots') return marks.join('');
  const dashes = layer.kind === 'dashes' ? '3 2' : 'none';
  return element('path', { d: marks.join(''), fill: 'none', stroke: colour, 'stroke-dasharray': dashes });
}

function drawSeries(layers: Layer[], unit: string): string {
  const ends = layers.map(
    (layer) => (layer.start ?? 0) + ('rows' in layer ? layer.rows : layer.values.length),
  );
  const values = layers
    .flatMap((layer) => [
      ...('values' in layer ? layer.values : []),
      ...('upper' in layer ? layer.upper : []),
    ])
    .filter(Number.isFinite);
  const margin = 0.05 * (Math.max(...values) - Math.min(...values)) || 1;
  const rows = Math.max(...ends);
  const low = Math.min(...values) - margin;
  const high = Math.max(...values) + margin;
  const x: Scale = (row) => LEFT + ((RIGHT - LEFT) * row) / rows;
  const y: Scale = (value) => BOTTOM - ((BOTTOM - TOP) * (value - low)) / (high - low);
  const drawing = svg(HEIGHT, [
    ...roundTicks(low, high).flatMap((tick) => [
      element('line', { x1: LEFT, x2: RIGHT, y1: y(tick), y2: y(tick), stroke: '#eaeef2' }),
      element('text', { x: LEFT - 6, y: y(tick) + 4, 'text-anchor': 'end' }, String(tick)),
    ]),
    ...roundTicks(0, rows).map((tick) =>
      element('text', { x: x(tick), y: BOTTOM + 16, 'text-anchor': 'middle' }, String(tick)),
    ),
    element('text', { x: (LEFT + RIGHT) / 2, y: HEIGHT - 4, 'text-anchor': 'middle' }, unit),
    ...layers.map((layer) => drawLayer(layer, x, y)),
  ]);
  const keys = layers.flatMap(({ label, kind, colour }) =>
    label ? element('span', { class: kind, style: `--colour:${colour}` }, label) : [],
  );
  return `${drawing}<figcaption>${keys.join('')}</figcaption>`;
}

function drawBars(bars: { label: string; value: number }[]): string {
  const left = 170;
  const pitch = 30;
  const longest = Math.max(...bars.map(({ value }) => value));
  const parts = bars.flatMap(({ label, value }, index) => {
    const y = pitch * index + 4;
    const width = ((RIGHT - left - 60) * value) / longest;
    return [
      element('text', { x: left - 8, y: y + 15, 'text-anchor': 'end' }, label),
      element('rect', { x: left, y, width, height: 22, fill: COLOURS.result }),
      element('text', { x: left + width + 6, y: y + 15 }, value.toFixed(2)),
    ];
  });
  return svg(pitch * bars.length + 4, parts);
}

export const drawPlot = (plot: Plot): string =>
  `<figure>${plot.kind === 'bars' ? drawBars(plot.bars) : drawSeries(plot.layers, plot.unit)}</figure>`;
