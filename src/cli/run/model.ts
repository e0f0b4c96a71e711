import { existsSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { ModelManager } from '../../node/model-manager.js';
import type { ReadyModel } from '../../registry/ready-model.js';

/** Runs `work` with a built-in or stored model, or else with the one in a folder, which is not stored. */
export async function withNamedModel<Result>(
  name: string,
  { registry, inspector }: ModelManager,
  work: (model: ReadyModel) => Promise<Result>,
): Promise<Result> {
  const isId = !/[\\/]/.test(name) && (!existsSync(name) || (await registry.info(name)));
  if (isId) return registry.use(name, work);
  const { withSource } = await import('../model-source.js');
  const { installModel } = await import('../../registry/install.js');
  return withSource(name, async (source, folder, { limits }) => {
    const id = basename(resolve(name));
    const { contents } = await installModel({ id, source, folder, registry, inspector, limits });
    const model = await registry.ready(id, folder, contents);
    registry.addUnstored(model);
    return work(model);
  });
}
