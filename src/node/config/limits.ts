import { type Limits, MEGABYTE } from '../../base/limits.js';
import type { Settings } from './schema.js';

export function limitsOf(settings: Settings): Limits {
  return {
    frameBytes: settings.ain_max_frame_mb * MEGABYTE,
    nesting: settings.ain_max_nesting,
    rows: settings.ain_max_rows,
    columns: settings.ain_max_columns,
    resultValues: settings.ain_max_result_values,
    modelFileBytes: settings.ain_max_model_file_mb * MEGABYTE,
    modelUnpackedBytes: settings.ain_max_model_unpacked_mb * MEGABYTE,
    converterSteps: settings.ain_max_converter_steps,
    tensorElements: settings.ain_max_tensor_elements,
    queue: settings.ain_max_queue,
    requestMs: Math.round(settings.ain_request_timeout_s * 1000),
  };
}
