import type { TSStatus } from '../../../../thrift/generated/common_types.js';
import type {
  TModelOnDevicesReq,
  TShowAIDevicesResp,
  TShowLoadedModelsReq,
  TShowLoadedModelsResp,
} from '../../../../thrift/generated/protocol_2_0_8_types.js';
import { AinodeError } from '../../../base/errors.js';
import { quoted } from '../../../base/text.js';
import { settlesWithin } from '../../../base/waiting.js';
import type { CallContext } from '../services.js';
import { OK } from '../../wire/status.js';
import { answer, answerStatus } from './answer.js';

/** IoTDB's SQL names a device `cpu`, or by its number. A node has the one that `ain_device` gives it. */
function deviceOf({ device }: CallContext): { id: string; kind: string } {
  const [kind, number = '0'] = device.split(':');
  return { id: kind === 'cpu' ? kind : number, kind };
}

function checkDevices(context: CallContext, named: string[] | undefined): string {
  const { id } = deviceOf(context);
  const unknown = named?.find((name) => name.toLowerCase() !== id);
  if (unknown !== undefined) {
    throw new AinodeError(
      'unknown_device',
      `The device ${quoted(unknown)} is not available. This node has '${id}'; ain_device sets it.`,
    );
  }
  if (named && named.length > 1)
    throw new AinodeError('duplicate_device', `The list has the duplicate device '${id}'. Name it once.`);
  return id;
}

export function showDevices(context: CallContext): TShowAIDevicesResp {
  const { id, kind } = deviceOf(context);
  return { status: OK, deviceIdMap: { [id]: kind } };
}

export const showLoadedModels = (
  context: CallContext,
  { deviceIdList }: TShowLoadedModelsReq,
): Promise<TShowLoadedModelsResp> =>
  answer(context, 'other', { deviceLoadedModelsMap: {} }, async () => {
    const id = checkDevices(context, [...new Set(deviceIdList)]);
    return { deviceLoadedModelsMap: { [id]: Object.fromEntries(await context.engine.loaded()) } };
  });

export const moveModel = (
  context: CallContext,
  direction: 'load' | 'unload',
  request: TModelOnDevicesReq,
): Promise<TSStatus> =>
  answerStatus(context, direction, async () => {
    checkDevices(context, request.deviceIdList);
    const { modelId } = request;
    if (direction === 'unload') return context.engine.unload(modelId);
    const loading = context.lifecycle.fetchWeights(modelId).then(() => context.engine.load(modelId));
    // IoTDB gives up after 60 s, so a long download goes on after the answer. "show models" tells how it ends.
    if (await settlesWithin(loading, context.registerWaitMs)) await loading;
  });
