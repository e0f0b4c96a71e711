import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { renderPage } from '../../src/report/page.js';
import { drawPlot } from '../../src/report/plot.js';
import { strokesOf } from '../../src/report/strokes.js';
import { numberTicks, timeTicks } from '../../src/report/ticks.js';
import { TimeZone } from '../../src/series/time/zone.js';

const HOUR = 3_600_000;
const line = (values, times?) => ({ kind: 'line' as const, colour: 'red', values, times });

describe('a page', () => {
  it('keeps every name as text', () => {
    const name = '"><script>alert(1)</script>';
    const page = renderPage(name, [
      { kind: 'heading', text: name },
      { kind: 'folded', summary: name, blocks: [{ kind: 'code', text: name }] },
      { kind: 'table', header: [name], rows: [[name]] },
      { kind: 'bars', bars: [{ label: name, value: 1 }] },
      {
        kind: 'series',
        unit: name,
        layers: [{ kind: 'dots', label: name, colour: 'red', values: [1], notes: [name] }],
      },
    ]);
    expect(page).not.toContain('<script');
    expect(page.split('&#34;&#62;&#60;script&#62;')).toHaveLength(12);
  });

  it('stays small under a state that changes on every row', () => {
    const shades = Array.from({ length: 20_000 }, (_, start) => ({
      kind: 'shade' as const,
      colour: 'red',
      start,
      end: start + 1,
    }));
    const drawing = drawPlot({ kind: 'series', layers: [...shades, line([1, 2])] });
    expect(drawing.split('<rect').length).toBeLessThan(2000);
  });

  it('has only finite coordinates, whatever the values', () => {
    const rows = fc.array(fc.tuple(fc.integer({ min: -1e15, max: 1e15 }), fc.double()), { maxLength: 6 });
    fc.assert(
      fc.property(rows, (pairs) => {
        const layer = line(
          pairs.map(([, value]) => value),
          pairs.map(([time]) => time),
        );
        expect(drawPlot({ kind: 'series', layers: [layer] })).not.toMatch(/NaN|Infinity/);
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});

describe('strokes', () => {
  const pixels = (...places) => Float64Array.from(places, (place) => 10 * place);

  it('end at a missing value and at a missing row', () => {
    const xs = pixels(0, 1, 2, 3, 4, 6, 7, 8);
    expect(strokesOf(xs, [1, 1, NaN, 1, 1, 1, 1, 1])).toEqual([
      [0, 1],
      [3, 4],
      [5, 6, 7],
    ]);
  });

  it('follow the times, not the order of the rows', () => {
    expect(strokesOf(pixels(2, 0, 1), [1, 1, 1])).toEqual([[1, 2, 0]]);
  });

  it('thin a long series, and keep its spikes and its outage', () => {
    const values = Float64Array.from({ length: 100_000 }, (_, row) => (row % 7 ? Math.sin(row) : NaN));
    values.fill(NaN, 50_000, 52_000);
    values[12_345] = 9;
    values[77_778] = -9;
    const strokes = strokesOf(
      values.map((_, row) => row / 125),
      values,
    );
    expect(strokes).toHaveLength(2);
    expect(strokes.flat().length).toBeLessThanOrEqual(4 * 800);
    expect(strokes[0]).toContain(12_345);
    expect(strokes[1]).toContain(77_778);
  });
});

describe('ticks', () => {
  const labels = (ticks) => ticks.map(({ label, note }) => (note ? `${note} ${label}` : label));

  it('are round numbers', () => {
    expect(labels(numberTicks(0.05, 0.62))).toEqual(['0.1', '0.2', '0.3', '0.4', '0.5', '0.6']);
  });

  it('follow the local clock through its change, with the date where it turns', () => {
    const start = Date.parse('2024-03-30T22:00Z');
    const ticks = timeTicks(start, start + 4 * HOUR + 40 * 60_000, TimeZone.named('Europe/Berlin'));
    expect(labels(ticks)).toEqual(['2024-03-30 23:00', '2024-03-31 00:00', '01:00', '03:00', '04:00']);
    expect(ticks.map(({ at }) => (at - start) / HOUR)).toEqual([0, 1, 2, 3, 4]);
  });

  it.each([
    ['2024-01-03', '2024-02-01', ['2024-01-08', '2024-01-15', '2024-01-22', '2024-01-29']],
    ['2023-11-15', '2024-04-20', ['2023-12', '2024-01', '2024-02', '2024-03', '2024-04']],
    ['1948-06-01', '1971-01-01', ['1950', '1955', '1960', '1965', '1970']],
  ])('from %s to %s are Mondays, months or years', (from, to, expected) => {
    expect(labels(timeTicks(Date.parse(from), Date.parse(to)))).toEqual(expected);
  });
});
