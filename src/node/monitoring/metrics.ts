import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { WorkerReadings } from '../../engine/workers.js';

export interface Readings extends WorkerReadings {
  models: { id: string; state: string }[];
}

const GAUGES: Record<keyof WorkerReadings, [name: string, help: string]> = {
  queued: ['ainode_queue_length', 'Tasks that wait for memory or for a worker.'],
  running: ['ainode_tasks_running', 'Tasks that the workers are running.'],
  pausedMessages: ['ainode_paused_connections', 'Connections whose message waits for memory.'],
  loadedBytes: ['ainode_loaded_models_memory_bytes', 'Memory of the loaded models.'],
  claimedBytes: ['ainode_claimed_memory_bytes', 'Memory that is set aside for calls and their models.'],
  residentBytes: ['ainode_resident_memory_bytes', "Memory of all the node's processes together."],
  limitBytes: ['ainode_memory_limit_bytes', 'The value of ain_memory_limit_mb.'],
};

const LATENCY_BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60];
/** Stands for every name that is no model's. No id has brackets. */
const NO_MODEL = '(none)';

export class Metrics {
  /** Other parts of the node add their metrics here. */
  readonly registry = new Registry();
  private readonly registers = [this.registry];
  private readonly requests = new Counter({
    name: 'ainode_requests_total',
    help: 'Inference and forecast requests.',
    labelNames: ['model'],
    registers: this.registers,
  });
  private readonly errors = new Counter({
    name: 'ainode_request_errors_total',
    help: 'Requests that failed, by cause.',
    labelNames: ['model', 'code'],
    registers: this.registers,
  });
  private readonly latency = new Histogram({
    name: 'ainode_request_duration_seconds',
    help: 'Time per request, its wait in the queue included.',
    labelNames: ['model'],
    buckets: LATENCY_BUCKETS,
    registers: this.registers,
  });
  private readonly states = this.gauge('ainode_model_state', 'Is 1 for the state that each model is in.', [
    'model',
    'state',
  ]);
  private readonly gauges = Object.entries(GAUGES).map(
    ([key, [name, help]]) => [key as keyof WorkerReadings, this.gauge(name, help)] as const,
  );
  /** The error codes seen for each model that has figures. */
  private readonly counted = new Map<string, Set<string>>();

  constructor(private readonly read: () => Promise<Readings>) {
    collectDefaultMetrics({ register: this.registry });
  }

  get contentType(): string {
    return this.registry.contentType;
  }

  record({
    modelId: model = NO_MODEL,
    seconds,
    error,
  }: {
    modelId?: string;
    seconds: number;
    error?: string;
  }): void {
    const codes = this.counted.get(model) ?? new Set();
    this.counted.set(model, codes);
    this.requests.inc({ model });
    this.latency.observe({ model }, seconds);
    if (error === undefined) return;
    codes.add(error);
    this.errors.inc({ model, code: error });
  }

  async text(): Promise<string> {
    const { models, ...readings } = await this.read();
    this.keepOnly(new Set([NO_MODEL, ...models.map(({ id }) => id)]));
    this.states.reset();
    for (const { id, state } of models) this.states.set({ model: id, state }, 1);
    for (const [key, gauge] of this.gauges) gauge.set(readings[key]);
    return this.registry.metrics();
  }

  /** The figures of dropped models would otherwise pile up. */
  private keepOnly(models: Set<string>): void {
    for (const [model, codes] of this.counted) {
      if (models.has(model)) continue;
      this.requests.remove({ model });
      this.latency.remove({ model });
      for (const code of codes) this.errors.remove({ model, code });
      this.counted.delete(model);
    }
  }

  private gauge(name: string, help: string, labelNames: string[] = []): Gauge {
    return new Gauge({ name, help, labelNames, registers: this.registers });
  }
}
