import type { TProtocol } from 'thrift';
import AINode201 from '../../../thrift/generated/AINode201.js';
import AINode205 from '../../../thrift/generated/AINode205.js';
import AINode208 from '../../../thrift/generated/AINode208.js';
import { AinodeError } from '../../base/errors.js';
import type { PendingFrame } from '../../series/pending-frame.js';
import type { TInferenceReq201 } from '../../../thrift/generated/protocol_2_0_1_types.js';
import { moveModel, showDevices, showLoadedModels } from './calls/devices.js';
import { heartbeat } from './calls/heartbeat.js';
import { classify, forecast, inference } from './calls/inference.js';
import { deleteModel, registerModel, showModels, train } from './calls/models.js';
import type { CallContext } from './services.js';
import { OK, SUCCESS } from '../wire/status.js';

export interface Processor {
  process(input: TProtocol, output: TProtocol): void;
}

/**
 * The server's side of a generated client. A generated processor counts a handler's parameters to decide
 * how to call it, so each names exactly its own.
 */
type Handlers<Client> = {
  [Method in keyof Client]: Client[Method] extends {
    (...request: infer Request): Promise<infer Reply>;
    (...withCallback: never[]): void;
  }
    ? (...request: Request) => Reply | Promise<Reply>
    : never;
};

/** On the 2.0.1 protocol the block has the DataNode's own order, and the names say what SELECT had. */
function inSelectOrder(
  frame: PendingFrame,
  { columnNameList, columnNameIndexMap }: TInferenceReq201,
): PendingFrame {
  if (!columnNameList?.length) return frame;
  const indexes = columnNameList.map((name) => columnNameIndexMap?.[name]);
  if (!indexes.every((index) => Number.isInteger(index) && frame.columns[index])) {
    throw new AinodeError(
      'invalid_input',
      'The column names of the request do not match its data. Select each series once.',
    );
  }
  return { ...frame, columns: indexes.map((index) => frame.columns[index]) };
}

function handlers201(context: CallContext): Handlers<AINode201.Client> {
  return {
    getAIHeartbeat: (request) => heartbeat(context.modelsDir, request),
    registerModel: (request) => registerModel(context, request),
    deleteModel: (request) => deleteModel(context, request),
    inference: (request) => inference(context, request, (frame) => inSelectOrder(frame, request)),
    forecast: (request) => forecast(context, request),
    createTrainingTask: (request) =>
      train(context, { ...request, existingModelId: request.existingModelId ?? request.modelType }),
  };
}

function handlers205(context: CallContext): Handlers<AINode205.Client> {
  return {
    ...handlers201(context),
    inference: (request) => inference(context, request),
    createTrainingTask: (request) => train(context, request),
    showModels: (request) => showModels(context, request),
    stopAINode: () => {
      // After the reply has left.
      setImmediate(context.stop);
      return OK;
    },
  };
}

function handlers208(context: CallContext): Handlers<AINode208.Client> {
  return {
    ...handlers205(context),
    forecast: async (request) => {
      const { status, forecastResult } = await forecast(context, request);
      return { status, forecastResult: status.code === SUCCESS ? [forecastResult] : [] };
    },
    classify: (request) => classify(context, request),
    createTuningTask: (request) => train(context, request),
    showAIDevices: () => showDevices(context),
    showLoadedModels: (request) => showLoadedModels(context, request),
    loadModel: (request) => moveModel(context, 'load', request),
    unloadModel: (request) => moveModel(context, 'unload', request),
  };
}

export function processorFor(context: CallContext): Processor {
  if (context.protocol === '2.0.1') return new AINode201.Processor(handlers201(context));
  if (context.protocol === '2.0.5') return new AINode205.Processor(handlers205(context));
  return new AINode208.Processor(handlers208(context));
}
