import { AinodeError, messageOf } from '../base/errors.js';
import type { Engine } from '../engine/engine.js';
import { withPlainKeys } from '../engine/plan.js';
import { SqlClient, type SqlOptions } from '../iotdb/client/sql-client.js';
import type { ReadyModel } from '../registry/ready-model.js';
import type { Registry } from '../registry/registry.js';
import { doubleColumn, type Frame } from '../series/frame.js';
import { TIME_UNITS, type TimeUnit } from '../series/grid.js';
import type { Call } from './batch.js';
import { Clock } from './clock.js';
import type { Fleet } from './fleet/fleet.js';
import { TableFleet } from './fleet/table-fleet.js';
import { TreeFleet } from './fleet/tree-fleet.js';
import type { Job } from './job.js';
import { errorAtKey } from './mapping.js';
import { chooseTask } from './tasks/choose.js';
import type { Task } from './tasks/task.js';

/** What jobs need of a node, running or not. */
export interface JobServices {
  engine: Engine;
  registry: Registry;
  login: SqlOptions;
  workers: number;
  /** In one query. */
  mostRows: number;
  /** Replicas share it. */
  modelsDir: string;
  redact(text: string): string;
}

/** A job with its model. */
export interface Plan {
  job: Job;
  task: Task;
  /** How many calls a batch keeps open. */
  calls: number;
  infer(call: Call, unit: TimeUnit, signal?: AbortSignal): Promise<Frame>;
}

export interface Session {
  fleet: Fleet;
  clock: Clock;
  close(): void;
}

/** A foundation model batches what it is handed at once. */
const FOUNDATION_CALLS = 16;
const TRIAL_ROWS = 64;

function parametersOf(job: Job, { spec, preset }: ReadyModel): Record<string, string> {
  if (spec.task === 'transform') return {};
  const presetZone = withPlainKeys(preset?.parameters ?? {}).time_zone;
  const zone = presetZone && !job.origin.lines.has('time_zone') ? presetZone : job.zone.name;
  return { ...job.parameters, time_zone: zone, ...(job.step && { step: job.step.text }) };
}

/** A wrong parameter is then one error with a line, and not one for each series. */
async function tryParameters({ job, infer }: Plan, signal?: AbortSignal): Promise<void> {
  if (Object.keys(job.parameters).length === 0) return;
  const step = Math.ceil(job.step?.ms ?? 1000);
  const times = BigInt64Array.from({ length: TRIAL_ROWS }, (_, row) => BigInt(row * step));
  const columns = [doubleColumn(Float64Array.from(times, (_, row) => 2 + Math.sin(row)))];
  await infer({ input: { times, columns }, parameters: {} }, 'ms', signal).catch((error: unknown) => {
    const message = messageOf(error);
    // Any other complaint may be about the made-up rows.
    if (!/^Parameter \S+ must be |^Model \S+: /.test(message)) return;
    const key = Object.keys(job.parameters).find((name) =>
      message.toLowerCase().split(/\W+/, 8).includes(name),
    );
    throw errorAtKey(job.origin, `parameters.${key}`, message);
  });
}

export async function planJob(
  job: Job,
  { engine, registry, workers }: JobServices,
  signal?: AbortSignal,
): Promise<Plan> {
  const model = await registry
    .use(job.model, async (ready) => ready)
    .catch((error: unknown) => Promise.reject(errorAtKey(job.origin, 'model', messageOf(error))));
  const parameters = parametersOf(job, model);
  const request = {
    modelId: job.model,
    defaultHorizon: 1,
    takeLastRows: false,
    doublesOnly: false,
    background: true,
  };
  const plan: Plan = {
    job,
    task: chooseTask(job, model),
    calls: model.spec.pool === 'foundation' ? FOUNDATION_CALLS : 2 * workers,
    infer: async (call, timeUnit, signal) =>
      (
        await engine.infer(
          { ...request, ...call, parameters: { ...parameters, ...call.parameters }, timeUnit },
          signal,
        )
      ).frame,
  };
  await tryParameters(plan, signal);
  return plan;
}

export async function openSession(job: Job, { login, mostRows }: JobServices): Promise<Session> {
  const { source } = job;
  // Statements hold only timestamps, so the session's zone does not matter.
  const client = await SqlClient.connect({ ...login, timeZone: 'UTC', dialect: source.dialect });
  try {
    const unit = TIME_UNITS.find((known) => known === client.timePrecision);
    if (!unit)
      throw new AinodeError(
        'unsupported',
        `IoTDB counts time in "${client.timePrecision}", not in ms, us or ns.`,
      );
    const fleet =
      source.dialect === 'tree'
        ? new TreeFleet(client, job, source, mostRows)
        : await TableFleet.open(client, job, source, mostRows);
    return { fleet, clock: new Clock(unit), close: () => client.close() };
  } catch (error) {
    client.close();
    throw error;
  }
}
