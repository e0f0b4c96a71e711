import type {
  TConfigs,
  TRegisterModelResp,
  TShowModelsResp,
  TSStatus,
  IDataSchema,
} from '../../../../thrift/generated/common_types.js';
import { findBuiltin } from '../../../catalog.js';
import { AinodeError } from '../../../base/errors.js';
import { LONGEST_WINDOW_PART } from '../../../formats/linear/config.js';
import type { ModelConfig, Signature } from '../../../model/config.js';
import { settlesWithin } from '../../../base/waiting.js';
import type { ModelInfo } from '../../../registry/states.js';
import { isOwnDrop, relistingUri, wasTrainedHere } from '../relisting.js';
import type { CallContext } from '../services.js';
import { OK } from '../../wire/status.js';
import { TYPE_CODES } from '../../wire/tsblock/layout.js';
import { fromInt64 } from '../../wire/thrift.js';
import { answer, answerStatus } from './answer.js';

const USUAL_ROWS = 96;
/** The further time for config.yaml, which with the default of `ain_register_wait_s` ends just before IoTDB's. */
const CONFIG_GRACE_MS = 7000;

/** Before 2.0.8 IoTDB needs shapes even for a preset or a checkpoint, which have none of their own. */
function usualSignature({ preset }: ModelConfig): Signature {
  const labels = preset && findBuiltin(preset.model)?.task === 'detect';
  const outputTypes = (preset?.outputs ?? [{}]).map(() => (labels ? 'INT32' : 'DOUBLE'));
  return {
    inputShape: [USUAL_ROWS, 1],
    inputTypes: ['DOUBLE'],
    outputShape: [USUAL_ROWS, outputTypes.length],
    outputTypes,
  };
}

function configsOf(config: ModelConfig, { protocol }: CallContext): TConfigs {
  const { inputShape, outputShape, inputTypes, outputTypes } = config.signature ?? usualSignature(config);
  // From 2.0.5 a declared DOUBLE lets every numeric series through, and the node converts it.
  const declared = inputTypes.map((type) =>
    protocol === '2.0.1' || type === 'BOOLEAN' || type === 'TEXT' ? type : 'DOUBLE',
  );
  return {
    inputShape: [...inputShape],
    outputShape: [...outputShape],
    inputTypes: declared.map((type) => TYPE_CODES[type]),
    outputTypes: outputTypes.map((type) => TYPE_CODES[type]),
  };
}

/**
 * Before 2.0.8 the ConfigNode refuses a taken name itself, and forgets models without always telling this
 * node. A name that it sends is therefore free, whatever is stored here.
 */
const replacing = ({ protocol, inCluster }: CallContext): { replace: boolean } => ({
  replace: inCluster && protocol !== '2.0.8',
});

/** A trained model is listed before its lengths are known. forecast() sends at most the rows declared here. */
const TRAINED_SIGNATURE: Signature = {
  inputShape: [LONGEST_WINDOW_PART, 1],
  inputTypes: ['DOUBLE'],
  outputShape: [USUAL_ROWS, 1],
  outputTypes: ['FLOAT'],
};

/** What SQL cannot do with such a network from 2.0.8, and what can. */
function limitOf({ signature, preset }: Pick<ModelConfig, 'signature' | 'preset'>): string | undefined {
  if (!signature || preset) return undefined;
  const takes = signature.inputShape[1];
  const gives = signature.outputShape[1];
  if (takes === 1 && gives === 1) return undefined;
  const pick = gives > 1 ? `, and choose one of its ${gives} result columns with result_column` : '';
  return takes === 1
    ? `SQL shows only one column on this IoTDB. Run it in a job${pick.replace(', and', ', or')}.`
    : `SQL cannot run it through call inference or the table dialect's forecast() on this IoTDB, which pass one column, not ${takes}. ` +
        `Run it in a job, or use classify() or the tree dialect's forecast()${pick}.`;
}

export function registerModel(
  context: CallContext,
  { modelId, uri }: { modelId: string; uri: string },
): Promise<TRegisterModelResp> {
  return answer<Partial<TRegisterModelResp>>(context, 'register', {}, async () => {
    const stored = context.registry.store.read(modelId);
    if (stored && uri === relistingUri(stored)) {
      const declared = wasTrainedHere(stored) ? { signature: TRAINED_SIGNATURE } : stored.contents;
      return { configs: configsOf({ ...declared, attributes: {} }, context), attributes: uri };
    }
    const noteFor = context.protocol === '2.0.8' ? limitOf : undefined;
    const options = { ...replacing(context), noteFor };
    const creation = await context.lifecycle.create(modelId, uri, options);
    // IoTDB gives up after 60 s. Answered before that, it lists the model, which loads on here.
    const early = (): Promise<unknown> => Promise.race([creation.finished, creation.configured]);
    if (await settlesWithin(creation.finished, context.registerWaitMs)) await creation.finished;
    else if (await settlesWithin(early(), CONFIG_GRACE_MS)) await early();
    else {
      // Left unanswered, IoTDB blames the connection, and from 2.0.8 sends the same call five times more.
      const reason = new AinodeError(
        'invalid_uri',
        'The source has not given config.yaml in the time that IoTDB waits. Check that this machine reaches it, ' +
          'or copy the folder here and use a file URI.',
      );
      creation.cancel(reason);
      throw reason;
    }
    const config = await creation.configured;
    const attributes = Object.keys(config.attributes).length > 0 ? JSON.stringify(config.attributes) : '';
    // IoTDB shows no message of a statement that succeeds, so the log and `ainode status` have it too.
    const message = noteFor?.(config);
    return { status: { ...OK, message }, configs: configsOf(config, context), attributes };
  });
}

export const deleteModel = (context: CallContext, { modelId }: { modelId: string }): Promise<TSStatus> =>
  answerStatus(context, 'drop', async () => {
    if (await isOwnDrop(context.registry.store, modelId)) return;
    await context.lifecycle.drop(modelId).catch((error: unknown) => {
      // Before 2.0.8 the ConfigNode has its own list, and drops ids that this node never stored.
      const isAbsent = error instanceof AinodeError && error.code === 'model_not_found';
      if (!isAbsent || context.protocol === '2.0.8') throw error;
    });
  });

export function showModels(
  context: CallContext,
  { modelId }: { modelId?: string },
): Promise<TShowModelsResp> {
  const { registry, protocol } = context;
  const spelt = (word: string): string => {
    if (protocol !== '2.0.8') return word;
    return word === 'BUILT-IN' ? 'builtin' : word.toLowerCase().replace('-', '_');
  };
  return answer<Omit<TShowModelsResp, 'status'>>(context, 'other', {}, async () => {
    const models = modelId ? [(await registry.info(modelId)) ?? []].flat() : await registry.list();
    const byId = (value: (model: ModelInfo) => string): Record<string, string> =>
      Object.fromEntries(models.map((model) => [model.id, value(model)]));
    return {
      modelIdList: models.map(({ id }) => id),
      modelTypeMap: byId(({ modelType }) => modelType),
      categoryMap: byId(({ category }) => spelt(category)),
      stateMap: byId(({ state }) => spelt(state)),
    };
  });
}

export interface TrainingFields {
  dbType: string;
  modelId: string;
  existingModelId: string;
  targetDataSchema?: IDataSchema[];
  parameters?: Record<string, string>;
}

export const train = (context: CallContext, request: TrainingFields): Promise<TSStatus> =>
  answerStatus(context, 'other', () =>
    context.startTraining({
      modelId: request.modelId,
      baseModelId: request.existingModelId,
      dbType: request.dbType,
      targets: (request.targetDataSchema ?? []).map(({ schemaName, timeRange }) => ({
        name: schemaName,
        timeRange: timeRange?.length === 2 ? [fromInt64(timeRange[0]), fromInt64(timeRange[1])] : undefined,
      })),
      parameters: request.parameters ?? {},
    }),
  );
