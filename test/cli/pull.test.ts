import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { checked } from '../support/client.js';
import { modelsDirOf, ownNode, range, untilState } from '../node/support.js';
import { type Architecture, writeCheckpoint } from '../support/checkpoints.js';
import { startHub } from '../support/hub.js';
import { runCommand } from '../support/node.js';
import { scratchFolder } from '../support/scratch.js';

const REPOSITORIES = {
  timer_xl: 'thuml/timer-base-84m',
  chronos2: 'amazon/chronos-2',
  moirai2: 'Salesforce/moirai-2.0-R-small',
};

async function hubWith(id: Architecture) {
  const folder = await writeCheckpoint(scratchFolder(), id);
  const files = Object.fromEntries(
    ['config.json', 'model.safetensors'].map((name) => [name, readFileSync(join(folder, name))]),
  );
  const hub = await startHub({ [REPOSITORIES[id]]: files });
  onTestFinished(() => hub.close());
  const pull = (line: string, settings = {}) =>
    runCommand(['pull', ...line.split(' ')], scratchFolder(), { ain_hf_endpoint: hub.url, ...settings });
  return { hub, pull, weights: files['model.safetensors'] };
}

it('pull fills a folder that a node on a closed network then serves from', async () => {
  const { pull } = await hubWith('moirai2');
  const folder = scratchFolder();
  expect(await pull(`moirai2 -o ${folder}`)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('no commercial use'),
  });
  const node = await ownNode({ ain_models_dir: folder });
  expect((await node.client.forecast('moirai2', [range(64)], 4))[0]).toHaveLength(4);
});

it('pull refuses a Chronos-2 that is not the pinned one, and bytes that the hub did not announce', async () => {
  const folder = scratchFolder();
  const other = await hubWith('chronos2');
  expect(await other.pull(`chronos2 -o ${folder}`)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/SHA-256|checksum/),
  });
  const { hub, pull, weights } = await hubWith('timer_xl');
  hub.cdn.intercept = (_, response) => !!response.end(Buffer.from(weights).fill(7, weights.length - 9));
  expect(await pull(`timer_xl -o ${folder}`)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/SHA-256|checksum/),
  });
  for (const id of ['chronos2', 'timer_xl'])
    expect(existsSync(join(folder, 'builtin', id, 'model.safetensors'))).toBe(false);
});

it.each([{ ain_hf_offline: true }, { HF_HUB_OFFLINE: 1 }])('asks no hub with %o', async (offline) => {
  const { hub, pull } = await hubWith('timer_xl');
  expect(await pull('timer_xl', offline)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/offline/i),
  });
  const node = await ownNode({ ain_auto_download: true, ain_hf_endpoint: hub.url, ...offline });
  expect((await node.client.states()).timer_xl).toBe('INACTIVE');
  expect(hub.requests).toEqual([]);
});

it('a download goes on after a restart from where it was', async () => {
  const { hub, weights } = await hubWith('timer_xl');
  const half = weights.length >> 1;
  hub.cdn.intercept = (_, response) => {
    response.writeHead(200, { 'content-length': weights.length }).write(weights.subarray(0, half));
    return true;
  };
  const settings = { ain_auto_download: true, ain_hf_endpoint: hub.url };
  const node = await ownNode(settings);
  const folder = join(modelsDirOf(node), 'weights', 'timer_xl');
  const sizes = () =>
    existsSync(folder) ? readdirSync(folder).map((name) => statSync(join(folder, name)).size) : [];
  await expect.poll(sizes, { timeout: 20_000 }).toContain(half);
  await node.stop('SIGKILL');
  hub.cdn.intercept = undefined;
  await untilState(await ownNode(settings, node.home), 'timer_xl', 'ACTIVE');
  expect(hub.cdn.requests.at(-1)!.headers.range).toMatch(new RegExp(`^bytes=(${half - 1}|${half})-$`));
});

it('moirai2 is fetched by load model and not at the start, and moment never', async () => {
  const { hub, pull } = await hubWith('moirai2');
  const node = await ownNode({ ain_protocol: '2.0.8', ain_auto_download: true, ain_hf_endpoint: hub.url });
  await untilState(node, 'chronos2', 'inactive');
  expect(hub.requests.filter(({ url }) => /moirai|toto|moment/i.test(url))).toEqual([]);
  checked(await node.client.raw.loadModel({ modelId: 'moirai2', deviceIdList: ['cpu'] }));
  await untilState(node, 'moirai2', 'active');
  await expect(node.client.forecast('moment', [range(64)], 4)).rejects.toThrow(
    /no trained forecasting head.*chronos2/,
  );
  expect((await pull('moment')).stderr).toMatch(/no trained forecasting head/);
});
