/// <reference lib="es2024.arraybuffer" />

const pagesOf = (bytes: number): ArrayBuffer => new ArrayBuffer(bytes, { maxByteLength: bytes });

/**
 * Floats in pages of their own, which `freePages` returns to the system at once. An ordinary buffer waits
 * for the garbage collector, and then often stays with the C allocator.
 */
export const allocatePages = (length: number): Float32Array =>
  new Float32Array(pagesOf(length * Float32Array.BYTES_PER_ELEMENT), 0, length);

export const allocateBytePages = (length: number): Int8Array => new Int8Array(pagesOf(length), 0, length);

export function freePages(values: ArrayBufferView): void {
  (values.buffer as ArrayBuffer).resize(0);
}
