import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { FAULT, runPlant } from '../../scripts/demo/plant.js';
import { projectPath } from '../../scripts/iotdb/paths.js';
import { renderPage } from '../../src/report/page.js';
import { cluster, node, sql } from './support/cluster.js';

describe("the example jobs on the demo's plant", () => {
  let outcome: Awaited<ReturnType<typeof runPlant>>;
  beforeAll(async () => {
    outcome = await cluster.withSession((client) => runPlant(client, node, () => {}));
  });
  afterAll(() => sql('delete timeseries root.plant.kiln.**, root.plant.pumps.**, root.ai.plant.**'));

  it('raise one alert, for the fault, and end it', () => {
    expect(outcome.alerts).toMatchObject([
      { series: FAULT.pump, status: 'firing', reason: expect.stringContaining('flow') },
      { series: FAULT.pump, status: 'resolved' },
    ]);
    const [begins, ends] = outcome.alerts.map(({ time }) => Date.parse(String(time)));
    expect((begins - FAULT.from) / 60_000).toSatisfy((minutes) => minutes >= 0 && minutes <= 5);
    expect(ends).toBeGreaterThan(FAULT.to);
    expect(renderPage('', outcome.blocks).match(/<svg/g)).toHaveLength(3);
  });

  it("give every query of Grafana's dashboard rows", async () => {
    const { templating, panels } = JSON.parse(
      readFileSync(projectPath('deploy', 'grafana', 'jobs.json'), 'utf8'),
    );
    const values = new Map<string, string[]>();
    for (const { name, query, regex } of templating.list.filter(({ type }) => type === 'query')) {
      values.set(
        name,
        (await sql(query)).rows.map(([path]) => new RegExp(regex.slice(1, -1)).exec(String(path))![1]),
      );
    }
    expect(values.get('meter')).toContain('plant.kiln');
    expect(values.get('pump')).toContain('plant.pumps.p2');
    const targets = panels.flatMap(({ targets = [] }) => targets);
    expect(targets).toHaveLength(9);
    for (const { expression, prefixPath, condition } of targets) {
      const path = prefixPath[0].replace('${meter}', 'plant.kiln').replace('${pump}', 'plant.pumps.p2');
      // As IoTDB's REST service puts it together.
      const { rows } = await sql(
        `select ${expression} from ${path} where timestamp>=0${condition ? ` and ${condition}` : ''}`,
      );
      expect(rows.length).toBeGreaterThan(10);
      expect(rows.flat()).not.toContain(null);
    }
  });
});
