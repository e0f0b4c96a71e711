/// <reference lib="es2024.arraybuffer" />

/**
 * Floats in pages of their own, which `freePages` returns to the system at once. An ordinary buffer waits
 * for the garbage collector, and then often stays with the C allocator.
 */
export function allocatePages(length: number): Float32Array {
  const bytes = length * Float32Array.BYTES_PER_ELEMENT;
  return new Float32Array(new ArrayBuffer(bytes, { maxByteLength: bytes }), 0, length);
}

export function freePages(values: Float32Array): void {
  (values.buffer as ArrayBuffer).resize(0);
}
