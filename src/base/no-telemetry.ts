// ONNX Runtime reports to Microsoft unless this is set before it starts. A worker's `process.env` is only
// a copy, which native code does not see, so a main thread imports this before it starts any worker.
process.env.ORT_DISABLE_TELEMETRY = '1';
