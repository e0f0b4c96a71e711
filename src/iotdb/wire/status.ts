import type { TSStatus } from '../../../thrift/generated/common_types.js';
import type { ErrorCode } from '../../base/errors.js';
import type { ProtocolVersion } from './protocol-version.js';

export const SUCCESS = 200;
export const OK: TSStatus = { code: SUCCESS };

/** The kinds of call whose failures IoTDB gives different codes. */
export type CallKind = 'register' | 'drop' | 'load' | 'unload' | 'other';

type Codes = Partial<Record<ErrorCode, number>> & { otherwise: number };

const BEFORE_2_0_8: Partial<Record<CallKind, Codes>> & { other: Codes } = {
  register: { invalid_uri: 1511, invalid_config: 1512, otherwise: 1510 },
  other: { otherwise: 1510 },
};

const FROM_2_0_8: Record<CallKind, Codes> = {
  register: { model_exists: 1503, otherwise: 1505 },
  drop: { model_not_found: 1504, model_protected: 1506, otherwise: 1507 },
  load: { model_not_found: 1504, unknown_device: 1508, duplicate_device: 1509, otherwise: 1509 },
  unload: { model_not_found: 1504, unknown_device: 1508, duplicate_device: 1510, otherwise: 1510 },
  other: { model_exists: 1503, model_not_found: 1504, unknown_device: 1508, otherwise: 1599 },
};

export function statusCodeOf(error: ErrorCode, protocol: ProtocolVersion, kind: CallKind): number {
  const codes = protocol === '2.0.8' ? FROM_2_0_8[kind] : (BEFORE_2_0_8[kind] ?? BEFORE_2_0_8.other);
  return codes[error] ?? codes.otherwise;
}
