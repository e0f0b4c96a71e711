import { AinodeError, messageOf } from '../base/errors.js';
import { encodeModel } from './encode.js';
import { Graph } from './graph.js';
import { openSession, unusableDevice } from './session.js';

/** Throws unless ONNX Runtime can open a session on `device`, the value of `ain_device`. */
export async function checkDevice(device: string): Promise<void> {
  const graph = new Graph();
  graph.output('y', graph.op('Relu', [graph.input('x', 'float32', [1])]), 'float32', [1]);
  try {
    const session = await openSession(encodeModel(graph), { device, threads: 1 });
    await session.release();
  } catch (error) {
    if (error instanceof AinodeError) throw error;
    throw unusableDevice(device, `ONNX Runtime cannot start it (${messageOf(error).trim()})`, error);
  }
}
