import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { MANUAL } from '../../scripts/demo/examples.js';
import { projectPath } from '../../scripts/iotdb/paths.js';
import {
  cluster,
  columns,
  dropUserModels,
  protocol,
  records,
  restartWith,
  sql,
  useNode,
} from './support/cluster.js';
import { DLINEAR } from './support/examples.js';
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

const state = async () => String((await records('show models dlinear'))[0]?.State).toUpperCase();
const create = (origin: string) =>
  cluster.withSession((client) => client.execute(`create model dlinear using uri '${origin}/dlinear'`));

it('shows a model as LOADING while it downloads, and serves other calls meanwhile', async () => {
  const { origin, finish } = await serveSlowly();
  const created = create(origin);
  await expect.poll(state).toBe('LOADING');
  expect(await columns(MANUAL.stray)).toEqual([fixture('statistical').stray]);
  expect(await state()).toBe('LOADING');
  finish();
  await created;
  await expect.poll(state).toBe('ACTIVE');
  expectClose(
    await vi.waitFor(() => columns(DLINEAR), { timeout: 60_000 }),
    fixture('dlinear').forecast,
    2e-4,
  );
});

// 2.0.5 shows no reason; `ainode status` does.
it.skipIf(protocol === '2.0.5')('names the address at which there is no model', async () => {
  const { origin } = await serveSlowly();
  await expect(sql(`create model absent using uri '${origin}/elsewhere'`)).rejects.toThrow('/elsewhere');
});

it('answers the ConfigNode before it gives up, and finishes a longer download afterwards', async () => {
  await dropUserModels();
  await restartWith({ ain_register_wait_s: 0.2 });

  const { origin, finish } = await serveSlowly();
  await create(origin);
  await expect.poll(() => sql(DLINEAR).catch(String)).toContain('is LOADING');
  finish();
  const forecasts = await vi.waitFor(() => columns(DLINEAR), { timeout: 60_000 });
  expectClose(forecasts, fixture('dlinear').forecast, 2e-4);
});
