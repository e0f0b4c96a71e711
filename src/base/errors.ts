export type ErrorCode =
  | 'invalid_parameter'
  | 'invalid_input'
  | 'invalid_uri'
  | 'invalid_config'
  | 'invalid_model'
  | 'invalid_setting'
  | 'model_not_found'
  | 'model_exists'
  | 'model_not_ready'
  | 'model_protected'
  | 'unknown_device'
  | 'duplicate_device'
  | 'unsupported'
  | 'limit_exceeded'
  | 'timeout'
  | 'cancelled'
  | 'unavailable'
  | 'refused'
  | 'internal';

/** The one error type. Its message reaches the user, so it names the cause and the remedy. */
export class AinodeError extends Error {
  override readonly name = 'AinodeError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a failed system call, such as ENOENT. */
export function systemCodeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

export function toAinodeError(error: unknown): AinodeError {
  if (error instanceof AinodeError) return error;
  return new AinodeError('internal', `Internal error: ${messageOf(error)}`, { cause: error });
}
