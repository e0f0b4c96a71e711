import { messageOf } from '../../base/errors.js';
import { SILENT_LOG } from '../../base/log.js';
import { type Identity, IdentityFile } from '../../node/config/identity.js';
import { nodesMeant, type RunningNode } from '../../node/pid-files.js';
import { logsInAsRoot, ROOT_LOGIN_WARNING } from '../../node/root-login.js';
import { loadSetupDespiteFaults, type Setup } from '../../node/setup.js';
import type { ModelInfo } from '../../registry/states.js';
import { printable } from '../terminal.js';

/** 1 is the code of any command that fails. */
const CHECK_CODES = { serving: 0, notJoined: 2, notRunning: 3 };

function table(models: ModelInfo[]): string {
  const rows = [
    ['ModelId', 'ModelType', 'Category', 'State', 'Note'],
    ...models.map(({ id, modelType, category, state, note = '' }) => [id, modelType, category, state, note]),
  ].map((row) => row.map(printable));
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** Reads the store itself, so it also works while the node is down. */
async function listModels(setup: Setup, modelsDir = setup.settings.ain_models_dir): Promise<ModelInfo[]> {
  const { withModelManager } = await import('../../node/model-manager.js');
  const settings = { ...setup.settings, ain_models_dir: modelsDir };
  return withModelManager({ ...setup, settings }, SILENT_LOG, ({ registry }) => registry.list());
}

function describeNode({ pid, port, state, detail }: RunningNode): string {
  const words = {
    starting: 'It is starting, and has not joined a cluster yet.',
    joining: `It has not joined its cluster. ${detail ?? 'It is asking the ConfigNode.'}`,
    serving:
      detail === 'standalone'
        ? 'It serves standalone, with no cluster.'
        : `It has joined its cluster, as ${detail}.`,
    stopping: 'It is stopping.',
  };
  const standing = state
    ? words[state]
    : 'An earlier release started it, which does not tell whether it has joined.';
  return `running on port ${port} as process ${pid}. ${standing}`;
}

function describeAbsence({ settings }: Setup, identity?: Identity): string {
  const member = identity
    ? `node ${identity.id} of ${identity.clusterName ?? 'its cluster'}`
    : 'not registered';
  return `not running (${settings.ain_standalone ? 'standalone' : member}).`;
}

export async function status({ json, check }: { json?: boolean; check?: boolean }): Promise<void> {
  const setup = loadSetupDespiteFaults();
  const nodes = nodesMeant(setup);
  const warnings = [...setup.faults.map((fault) => `${fault} The next start will fail.`), ...setup.warnings];
  const asRoot = nodes.map((node) => node.logsInAsRoot ?? logsInAsRoot(setup.settings));
  if (nodes.length > 0 ? asRoot.includes(true) : logsInAsRoot(setup.settings))
    warnings.push(ROOT_LOGIN_WARNING);
  const despiteFault = async <Result>(read: () => Result | Promise<Result>): Promise<Result | undefined> => {
    try {
      return await read();
    } catch (error) {
      return void warnings.push(messageOf(error));
    }
  };
  const identity = await despiteFault(() =>
    new IdentityFile(nodes[0]?.systemDir ?? setup.settings.ain_system_dir).read(),
  );
  // A check is run often, and the list reads every model's files.
  const models = check ? undefined : await despiteFault(() => listModels(setup, nodes[0]?.modelsDir));

  if (check) {
    const serves = nodes.every(({ state }) => state === 'serving');
    process.exitCode = CHECK_CODES[nodes.length === 0 ? 'notRunning' : serves ? 'serving' : 'notJoined'];
  } else if (!models) process.exitCode = 1;
  if (json) {
    const running = nodes.map(({ pid, port, state, detail }) => ({ pid, port, state, detail }));
    return console.log(JSON.stringify({ running, nodeId: identity?.id, warnings, models }, null, 2));
  }
  const activities = nodes.length > 0 ? nodes.map(describeNode) : [describeAbsence(setup, identity)];
  const lines = [
    ...activities.map((activity) => `The AINode of ${setup.home} is ${activity}`),
    ...warnings.map((warning) => `Warning: ${warning}`),
  ];
  console.log(lines.map(printable).join('\n') + (models ? `\n\n${table(models)}` : ''));
}
