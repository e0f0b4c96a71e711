/** Bounds on what one request or one model may cost. Each has a setting, named in its error. */
export interface Limits {
  /** `ain_max_frame_mb` */
  frameBytes: number;
  /** `ain_max_nesting` */
  nesting: number;
  /** `ain_max_rows` */
  rows: number;
  /** `ain_max_columns` */
  columns: number;
  /** `ain_max_result_values`: windows × rows × columns. */
  resultValues: number;
  /** `ain_max_model_file_mb` */
  modelFileBytes: number;
  /** `ain_max_model_unpacked_mb` */
  modelUnpackedBytes: number;
  /** `ain_max_converter_steps` */
  converterSteps: number;
  /** `ain_max_tensor_elements` */
  tensorElements: number;
  /** `ain_max_queue` */
  queue: number;
  /** `ain_request_timeout_s` */
  requestMs: number;
}

export const MEGABYTE = 2 ** 20;

export const DEFAULT_LIMITS: Limits = {
  frameBytes: 512 * MEGABYTE,
  nesting: 32,
  rows: 10_000_000,
  columns: 10_000,
  resultValues: 50_000_000,
  modelFileBytes: 2000 * MEGABYTE,
  modelUnpackedBytes: 4000 * MEGABYTE,
  converterSteps: 20_000_000,
  tensorElements: 2 ** 28,
  queue: 1000,
  // IoTDB gives up after 60 s, with a message that blames the connection. Ours must arrive before that.
  requestMs: 55_000,
};
