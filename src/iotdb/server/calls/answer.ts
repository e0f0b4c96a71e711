import type { TSStatus } from '../../../../thrift/generated/common_types.js';
import { toAinodeError } from '../../../base/errors.js';
import type { CallContext } from '../services.js';
import { type CallKind, OK, statusCodeOf } from '../../wire/status.js';

/** The reply to a call: what `work` gives with a good status, or `onFailure` with the error's status. */
export async function answer<Fields extends object>(
  { protocol, call, redact }: CallContext,
  kind: CallKind,
  onFailure: Fields,
  work: () => Promise<Fields>,
): Promise<Fields & { status: TSStatus }> {
  try {
    return { status: OK, ...(await work()) };
  } catch (cause) {
    const error = toAinodeError(cause);
    const { code, message } = error;
    call.logFailure(error);
    return { status: { code: statusCodeOf(code, protocol, kind), message: redact(message) }, ...onFailure };
  }
}

/** The same for a call that answers with a bare status. */
export async function answerStatus(
  context: CallContext,
  kind: CallKind,
  work: () => Promise<void>,
): Promise<TSStatus> {
  return (await answer(context, kind, {}, () => work().then(() => ({})))).status;
}
