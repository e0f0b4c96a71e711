import { setFlagsFromString } from 'node:v8';

/**
 * Node 20 leaves a request's many short functions unoptimised for thousands of calls, which makes those calls
 * half as slow again. Later versions compile sooner by themselves, and do not know this flag.
 */
export function optimiseSooner(): void {
  if (process.versions.node.startsWith('20.')) setFlagsFromString('--interrupt-budget=20000');
}
