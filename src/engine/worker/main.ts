import '../../base/no-telemetry.js';
import { Socket } from 'node:net';
import { parentPort, workerData } from 'node:worker_threads';
import { buffersToHandOver } from '../../series/columns.js';
import { endWithParent } from '../../base/end-with-parent.js';
import { AinodeError, toAinodeError } from '../../base/errors.js';
import { collectIfGrown, collectWhenQuiet } from '../../base/garbage.js';
import type { InferenceResult } from '../inference.js';
import { CHANNEL_DESCRIPTOR, receiveFrom, sendOver } from '../pool/channel.js';
import type { Failure, FromWorker, ToWorker } from '../pool/messages.js';
import type { TaskContext, WorkerSetup } from './context.js';
import { LoadedModels } from './loaded-models.js';
import { rehearse } from './rehearsal.js';
import { TASKS } from './tasks.js';

// The entry of a worker, whether it is a thread or a process.

/** Once a thread has handed a buffer over, V8 checks its every typed-array access, which slows models by a quarter. */
const TOO_LARGE_TO_COPY = 2 ** 24;

const channel = parentPort ? undefined : new Socket({ fd: CHANNEL_DESCRIPTOR });
const setup = (parentPort ? workerData : JSON.parse(process.argv[2])) as WorkerSetup;
const used: FromWorker['used'] = [];
const models = new LoadedModels((key, bytes) => used.push([key, bytes]));
const wanted = new Set<number>();

function failureOf(error: unknown): Failure {
  if (error instanceof RangeError && /allocation failed|Invalid (typed )?array length/i.test(error.message)) {
    return { code: 'limit_exceeded', message: 'The request needs more memory than there is. Select less.' };
  }
  const { code, message } = toAinodeError(error);
  return { code, message, stack: code === 'internal' && error instanceof Error ? error.stack : undefined };
}

function reply(message: Omit<FromWorker, 'used'>, handOver: ArrayBuffer[] = []): void {
  const whole: FromWorker = { ...message, used: used.splice(0) };
  // What a task has left in a process must be gone before its memory is given to the next.
  if (channel) return sendOver(channel, whole, () => setImmediate(collectIfGrown));
  parentPort?.postMessage(whole, handOver);
  collectWhenQuiet();
}

async function perform({ id, name, input }: Extract<ToWorker, { kind: 'task' }>): Promise<void> {
  const checkDeadline = (): void => {
    if (!wanted.has(id)) throw new AinodeError('cancelled', 'The request was stopped.');
  };
  const task = TASKS[name] as (context: TaskContext, input: unknown) => Promise<unknown>;
  wanted.add(id);
  try {
    const output = await task({ setup, models, checkDeadline }, input);
    reply(
      { id, output },
      name === 'infer' ? buffersToHandOver((output as InferenceResult).frame, TOO_LARGE_TO_COPY) : [],
    );
  } catch (error) {
    reply({ id, failure: failureOf(error) });
  } finally {
    wanted.delete(id);
  }
}

function receive(message: ToWorker): void {
  if (message.kind === 'task') void perform(message);
  else if (message.kind === 'cancel') wanted.delete(message.id);
  else void models.evict(message.key);
}

if (channel) {
  receiveFrom(channel, false, receive);
  endWithParent();
} else parentPort?.on('message', receive);
if (setup.rehearses) void rehearse(() => wanted.size === 0);
