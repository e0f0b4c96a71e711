import { cpSync } from 'node:fs';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { casesOf, largestDifference } from '../../formats/checkpoint/support.js';
import { temporaryFolder, TestNode } from '../../support/node.js';
import { exchange, framed, readMessage, stepsOf } from '../../support/recordings.js';
import { describeShared, sharedPath } from '../../support/shared.js';
import { hours, numberColumn, textColumn, timeColumn, wave } from './data-node.js';
import { errorsIn, noteOf, settled, useDataNode, weightsFolder } from './support.js';

const dataNode = useDataNode();

async function startWith(id: string, ain_protocol: string) {
  const home = temporaryFolder();
  cpSync(sharedPath('foundation', id), weightsFolder(home, id), { recursive: true });
  return TestNode.start({ ...dataNode.settings, ain_protocol }, home);
}

describeShared('the training requests of IoTDB 2.0.5', () => {
  let node: TestNode;
  beforeAll(async () => void (node = await startWith('timer_xl', '2.0.5')));
  afterAll(() => node.dispose());

  /** Sends the recorded bytes, or the same with another base of the same length of name. */
  async function replay(modelId: string, base = 'sundial') {
    const step = stepsOf('2.0.5').find(({ sql }) => sql?.startsWith(`create model ${modelId} `))!;
    const recorded = Buffer.from(step.exchanges![0].request, 'base64').toString('latin1');
    const request = Buffer.from(recorded.replace('sundial', base), 'latin1');
    const { items } = readMessage((await exchange(node.port, framed(request)))!).fields[0];
    return { code: items[1].plain, message: String(items[2]?.plain) };
  }

  it('tune timer_xl on paths with and without a time range', async () => {
    dataNode.series.set('root.demo.wave.c0', wave(100)).set('root.demo.mix.d', wave(1500));
    expect((await replay('tuned_range')).code).toBe(200);
    expect(await settled(node, 'tuned_range')).toBe('ACTIVE');
    const note = await noteOf(node, 'tuned_range');
    expect(note).toMatch(/1548 rows were read.*too few consecutive rows: root.demo.wave.c0/);
    expect(errorsIn(note)[0]).toBeLessThan(errorsIn(note)[1]);
  });

  it.each(['tuned', 'tuned_table'])('are told for %s what works in place of sundial', async (id) => {
    expect(await replay(id)).toEqual({ code: 1510, message: expect.stringMatching(/sundial.*timer_xl/) });
  });

  it('tune on a query of the table model, and take the hyperparameters of gradient descent', async () => {
    await node.client.create('mytimer', sharedPath('foundation', 'timer_xl'));
    const time = timeColumn([...hours(1000), ...hours(1000)]);
    const temp = numberColumn(wave(2000));
    dataNode.tables.set('select time, temp from plant.meter', { time, temp });
    expect((await replay('tuned_table', 'mytimer')).code).toBe(200);
    expect(await settled(node, 'tuned_table')).toBe('ACTIVE');
    expect(await noteOf(node, 'tuned_table')).toContain('of 2 series; 2000 rows');
  });
});

describeShared('the covariate queries of forecast()', () => {
  const HISTORY = 'select * from plant.past';
  const FUTURE = 'select * from plant.plan';
  const queries = { historyCovs: HISTORY, futureCovs: FUTURE };
  let node: TestNode;
  beforeAll(async () => void (node = await startWith('chronos2', '2.0.8')));
  afterAll(() => node.dispose());

  const cases = () => casesOf('chronos2').cases.filter((one) => one.past_covariates);
  const forecast = (one, more: object = queries, model = 'chronos2') =>
    node.client.forecast(model, [one.input], one.predict_length, {}, more);

  function serve(one, past = (values) => values, future = (values) => values) {
    const tableOf = (covariates: Record<string, number[]>, change) => {
      const columns = Object.entries(covariates).map(([name, values]) => [
        name,
        numberColumn(change(values)),
      ]);
      return { time: timeColumn(hours(columns[0][1].values.length)), ...Object.fromEntries(columns) };
    };
    dataNode.tables.set(HISTORY, tableOf(one.past_covariates, past));
    dataNode.tables.set(FUTURE, tableOf(one.future_covariates, future));
  }

  it("give the official node's outputs", async () => {
    const { tolerance } = casesOf('chronos2');
    expect(cases()).toHaveLength(2);
    for (const one of cases()) {
      serve(one);
      expect(largestDifference((await forecast(one))[0], one.output)).toBeLessThan(tolerance);
      expect(largestDifference((await forecast(one, {}))[0], one.output)).toBeGreaterThan(tolerance);
    }
  });

  it('are cut to fit, the past at its start and the future at its end, unless auto_adapt is off', async () => {
    const [one] = cases();
    const extra = Array(12_000).fill(999);
    serve(
      one,
      (values) => [...extra, ...values],
      (values) => [...values, ...extra],
    );
    expect(largestDifference((await forecast(one))[0], one.output)).toBeLessThan(
      casesOf('chronos2').tolerance,
    );
    await expect(forecast(one, { ...queries, autoAdapt: false })).rejects.toThrow(
      'history_covs gives 12200 rows, but 200 are needed',
    );
  });

  it('count what is lacking as missing, like a null', async () => {
    const [one] = cases();
    serve(one, (values) => values.slice(50));
    const short = await forecast(one);
    serve(one, (values) => values.map((value, row) => (row < 50 ? null : value)));
    expect(await forecast(one)).toEqual(short);
  });

  it.each([
    ['delete from plant.past', 'must be one SELECT that only reads'],
    ['select * from nowhere', 'name its table as database.table. 550: Table does not exist'],
    ['select site from plant.past', 'the text column site'],
    ['select * from plant.empty', 'gives no values'],
  ])('explain why %s is of no use', async (historyCovs, reason) => {
    dataNode.tables.set('select site from plant.past', { site: textColumn(['a']) });
    dataNode.tables.set('select * from plant.empty', { load: numberColumn([]) });
    await expect(forecast(cases()[0], { historyCovs })).rejects.toThrow(reason);
    expect(dataNode.statements).not.toContain('delete from plant.past');
  });

  it('are not run for a model that cannot use them', async () => {
    const statements = dataNode.statements.length;
    await expect(forecast(cases()[0], queries, 'arima')).rejects.toThrow('cannot use covariates');
    expect(dataNode.statements).toHaveLength(statements);
  });
});
