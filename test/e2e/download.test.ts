import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { MANUAL } from '../../scripts/demo/examples.js';
import { projectPath } from '../../scripts/iotdb/paths.js';
import { cluster, columns, dropUserModels, node, records, sql, useNode } from './support/cluster.js';
import { expectClose, fixture } from './support/numbers.js';

useNode();

/** Serves the DLinear folder on loopback, and holds back the last byte of its weights until `finish`. */
async function serveSlowly() {
  let finish!: () => void;
  const finished = new Promise<void>((resolve) => (finish = resolve));
  const server = createServer(async (request, response) => {
    const name = ['config.yaml', 'model.pt'].find((name) => request.url === `/dlinear/${name}`);
    if (!name) return response.writeHead(404).end();
    const bytes = readFileSync(projectPath('models', 'dlinear_example', name));
    response.writeHead(200, { 'content-length': bytes.length }).write(bytes.subarray(0, -1));
    if (name === 'model.pt' && request.method === 'GET') await finished;
    return response.end(bytes.subarray(-1));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, finish };
}

const state = async () => (await records('show models dlinear'))[0]?.State;

it('shows a model as LOADING while it downloads, and serves other calls meanwhile', async () => {
  const { origin, finish } = await serveSlowly();
  await cluster.withSession((client) => client.execute(`create model dlinear using uri '${origin}/dlinear'`));
  await expect.poll(state).toBe('LOADING');
  expect(await columns(MANUAL.stray)).toEqual([fixture('statistical').stray]);
  expect(await state()).toBe('LOADING');
  finish();
  await expect.poll(state).toBe('ACTIVE');
  expectClose(await columns(MANUAL.dlinear), fixture('dlinear').forecast, 2e-4);
});

it('names the address at which there is no model', async () => {
  const { origin } = await serveSlowly();
  await expect(sql(`create model absent using uri '${origin}/elsewhere'`)).rejects.toThrow('/elsewhere');
});

it('answers the ConfigNode before it gives up, and finishes a longer download afterwards', async () => {
  await dropUserModels();
  await node.stop();
  await node.configure({ ain_register_wait_s: 0.2 });
  onTestFinished(async () => {
    await node.stop();
    await node.configure();
  });
  await node.join();

  const { origin, finish } = await serveSlowly();
  await sql(`create model dlinear using uri '${origin}/dlinear'`);
  await expect(sql(MANUAL.dlinear)).rejects.toThrow('is LOADING');
  finish();
  const forecasts = await vi.waitFor(() => columns(MANUAL.dlinear), { timeout: 60_000 });
  expectClose(forecasts, fixture('dlinear').forecast, 2e-4);
});
