import { describe, expect, it } from 'vitest';
import { DOUBLED_MONTHS, ETTH } from '../../scripts/demo/data.js';
import { EXAMPLES, MANUAL } from '../../scripts/demo/examples.js';
import { runTour } from '../../scripts/demo/tour.js';
import { renderPage } from '../../src/report/page.js';
import {
  cluster,
  columns,
  dropUserModels,
  node,
  protocol,
  records,
  sql,
  useNode,
} from './support/cluster.js';
import { DLINEAR } from './support/examples.js';
import { expectClose, fixture, flaggedRows, meanError } from './support/numbers.js';

useNode();

// The fixtures name the versions of PyTorch and sktime that gave them.
const reference = fixture('statistical');

it('is listed as Running by show cluster', async () => {
  expect(await records('show cluster')).toContainEqual(
    expect.objectContaining({ NodeType: 'AINode', Status: 'Running', InternalPort: node.port }),
  );
});

describe("the examples of IoTDB's manual", () => {
  it("DLinear from a model.pt gives PyTorch's numbers", async () => {
    await sql("create model dlinear using uri 'file://./models/dlinear_example'");
    const forecasts = await columns(DLINEAR);
    expectClose(forecasts, fixture('dlinear').forecast, 2e-4);
    expect(meanError(forecasts[0], ETTH.series.s0.slice(96))).toBeLessThan(0.5);
  });

  it("STL gives sktime's numbers", async () => {
    const [list, count] = protocol === '2.0.8' ? ['s0', 1] : ['s0,s1,s2', 3];
    const call = MANUAL.stl.replace('s0,s1,s2', list);
    expectClose(await columns(call), reference.stl.slice(0, count), 1e-5);
    expectClose(await columns(call.replace(/\)$/, ', sp=24)')), reference.stlDaily.slice(0, count), 1e-5);
  });

  it("STRAY gives sktime's labels", async () => {
    const [labels] = await columns(MANUAL.stray);
    expect(labels).toEqual(reference.stray);
    expect(flaggedRows(labels)).toEqual(DOUBLED_MONTHS);
  });

  it.skipIf(protocol === '2.0.8')('an ONNX model gives one label for each count window', async () => {
    await sql("create model anomaly_example using uri 'file://./models/anomaly_example'");
    expect(await sql(MANUAL.windows)).toEqual({
      names: ['output0'],
      types: ['INT32'],
      rows: [[0], [0], [1], [0]],
    });
  });

  it.skipIf(protocol === '2.0.8')(
    'overlapping windows flag each one that holds the surge at row 61',
    async () => {
      const [labels] = await columns(MANUAL.windows.replace('count(24,24)', 'count(24,10)'));
      expect(labels).toEqual([0, 0, 0, 0, 1, 1, 1, 0]);
    },
  );
});

it("the demo's tour runs, and draws a plot for each example", async () => {
  await dropUserModels();
  const page = renderPage('Demo', await cluster.withSession((client) => runTour(client, () => {})));
  expect(page.match(/<svg/g)).toHaveLength(EXAMPLES.length - Number(protocol === '2.0.8'));
  expect(page).not.toMatch(/NaN|undefined|Infinity|https?:/);
});
