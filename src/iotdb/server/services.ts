import type { Limits } from '../../base/limits.js';
import type { Log } from '../../base/log.js';
import type { Frame } from '../../series/frame.js';
import type { Engine } from '../../engine/engine.js';
import type { Lifecycle } from '../../registry/lifecycle.js';
import type { Registry } from '../../registry/registry.js';
import type { ProtocolVersion } from '../wire/protocol-version.js';
import type { OpenCall } from './open-call.js';

export interface TrainingRequest {
  modelId: string;
  baseModelId: string;
  /** `tree` or `table`, as IoTDB spells it. */
  dbType: string;
  /** Path patterns, or queries in the table model. A range is from its start to its end. */
  targets: { name: string; timeRange?: [bigint, bigint] }[];
  parameters: Record<string, string>;
}

/** What the calls of IoTDB are answered with. */
export interface Services {
  engine: Engine;
  registry: Registry;
  lifecycle: Lifecycle;
  limits: Limits;
  log: Log;
  device: string;
  /** The folder whose disk a heartbeat reports on. */
  modelsDir: string;
  registerWaitMs: number;
  /** Whether a ConfigNode has registered this node, and so speaks through every call. */
  inCluster: boolean;
  redact(text: string): string;
  /** Runs a user's query of the table model, and gives its rows with the names of their columns. */
  readCovariates(sql: string): Promise<{ names: string[]; frame: Frame }>;
  /** Settles when the training has begun. */
  startTraining(request: TrainingRequest): Promise<void>;
  stop(): void;
}

/** One call, on its connection's protocol. */
export interface CallContext extends Services {
  protocol: ProtocolVersion;
  /** Aborted when the connection closes, since nobody waits for the answer then. */
  signal: AbortSignal;
  call: OpenCall;
}
