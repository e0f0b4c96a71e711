import { once } from 'node:events';
import { mkdir } from 'node:fs/promises';
import type { ConfigNodes } from '../iotdb/client/config-nodes.js';
import { formatAddress, isLoopback } from '../base/address.js';
import { AinodeError, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { Engine } from '../engine/engine.js';
import { ProtocolChoice } from '../iotdb/server/protocol-choice.js';
import { startRpcServer } from '../iotdb/server/server.js';
import type { Services, TrainingRequest } from '../iotdb/server/services.js';
import { VERSION } from './installation.js';
import { watchJobs } from './job-watch.js';
import { ClusterMember, configNodesOf } from './joining.js';
import { createModelManager, type ModelManager } from './model-manager.js';
import type { Metrics } from './monitoring/metrics.js';
import { type NodeState, PidFile } from './pid-files.js';
import { logsInAsRoot, ROOT_LOGIN_WARNING } from './root-login.js';
import type { Setup } from './setup.js';
import type { TrainingAnnouncer } from '../training/service/announcer.js';
import type { TrainingService } from '../training/service/service.js';

/** How long open calls get to finish when the node stops. Docker kills it after 10 s. */
const STOP_GRACE_MS = 7000;

/** What `/readyz` says of each state. */
const UNREADINESS = {
  starting: 'starting',
  joining: 'waiting for the ConfigNode',
  serving: undefined,
  stopping: 'stopping',
};

export interface NodeEvents {
  /** The node listens, and either serves or waits for its ConfigNode. */
  onStarted(summary: string, ports: { rpc: number; metrics?: number }): void;
}

/** Wires the parts of a node together, runs it until it is told to stop, and takes it down again. */
export class AinodeServer {
  private readonly stopping = new AbortController();
  private readonly manager: ModelManager;
  private readonly engine: Engine;
  /** Run last to first. */
  private readonly cleanups: (() => unknown)[] = [];
  private training?: TrainingService;
  private announcer?: TrainingAnnouncer;
  private state: NodeState = { state: 'starting' };
  private metrics?: Metrics;
  private pidFile?: PidFile;
  /** False if a thread was inside native code at the end, so that a plain exit would wait for it. */
  stoppedWholly = true;

  constructor(
    private readonly setup: Setup,
    private readonly log: Log,
  ) {
    this.manager = createModelManager(setup, log);
    this.engine = new Engine({ ...this.manager, limits: setup.limits, log });
  }

  stop(cause: string): void {
    if (!this.stopping.signal.aborted) this.log.info(`Stopping: ${cause}.`);
    this.enter({ state: 'stopping' });
    this.stopping.abort();
  }

  async run(events: NodeEvents): Promise<void> {
    const { signal } = this.stopping;
    try {
      // A start may be long in taking over models, or wait on a ConfigNode that is silent.
      const stopped = signal.aborted || once(signal, 'abort');
      await Promise.race([this.start(events), stopped]);
      await stopped;
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      for (const cleanup of this.cleanups.toReversed()) await cleanup();
      this.stoppedWholly = await this.manager.workers.close();
    }
  }

  private enter(state: NodeState): void {
    if (this.state.state === 'stopping') return;
    this.state = state;
    this.pidFile?.write(state);
  }

  private async start({ onStarted }: NodeEvents): Promise<void> {
    const { setup, log } = this;
    const { settings, tls } = setup;
    const { workers, lifecycle } = this.manager;
    for (const key of ['ain_system_dir', 'ain_models_dir'] as const) {
      await mkdir(settings[key], { recursive: true }).catch((error: unknown) => {
        throw new AinodeError(
          'invalid_setting',
          `Cannot make the folder of ${key} (${messageOf(error)}). Choose another.`,
        );
      });
    }
    if (settings.ain_device !== 'cpu') await workers.checkDevice();
    const configNodes = settings.ain_standalone ? undefined : configNodesOf(setup);
    const metrics = await this.startMonitoring();

    const protocols = new ProtocolChoice(
      settings.ain_protocol === 'auto' ? undefined : settings.ain_protocol,
      log,
    );
    const member =
      configNodes && new ClusterMember(setup, configNodes, protocols, { log, signal: this.stopping.signal });
    const wanted = { host: settings.ain_rpc_address, port: settings.ain_rpc_port };
    const services = this.services(configNodes);
    const server = await startRpcServer(wanted, tls.server, {
      services,
      protocols,
      onRefusal: () => member?.noteClosedConnection(),
      stallMs: settings.ain_stall_timeout_s * 1000,
    });
    const { address } = server;
    const pidFile = (this.pidFile = new PidFile(setup, address, log));
    pidFile.write(this.state);
    this.cleanups.push(() => pidFile.remove());
    this.cleanups.push(() => Promise.all([lifecycle.stop(), server.close(STOP_GRACE_MS)]));
    if (!isLoopback(address.host)) {
      log.warn(
        `Listening on ${formatAddress(address)}, beyond loopback. Whoever reaches this port can create and drop ` +
          'models without a login: let only the cluster reach it, and set ain_trusted_uri_pattern.',
      );
    }
    if (logsInAsRoot(settings)) log.warn(ROOT_LOGIN_WARNING);
    await lifecycle.start({ autoDownload: settings.ain_auto_download });
    this.stopping.signal.throwIfAborted();
    this.cleanups.push(watchJobs(setup, this.engine, this.manager.registry, log, this.metrics?.registry));

    const ports = { rpc: address.port, metrics };
    let role = 'standalone';
    if (member) {
      this.enter({ state: 'joining' });
      const onWait = (reason: string): void => {
        this.enter({ state: 'joining', detail: reason });
        onStarted(reason, ports);
      };
      const id = await member.join(address.port, onWait);
      if (protocols.known !== '2.0.8') await this.announceTrainings(configNodes, id, protocols);
      role = `node ${id} of ${settings.cluster_name}`;
    }
    this.stopping.signal.throwIfAborted();
    this.enter({ state: 'serving', detail: role });
    const summary = `AINode ${VERSION} is ready on ${formatAddress(address)}: ${role}, protocol ${protocols.known ?? 'auto'}.`;
    log.info(summary);
    onStarted(summary, ports);
  }

  private services(configNodes?: ConfigNodes): Services {
    const { setup, log, manager, engine } = this;
    const { settings, limits, redact, ingress } = setup;
    return {
      engine,
      registry: manager.registry,
      lifecycle: manager.lifecycle,
      limits,
      log,
      redact,
      device: settings.ain_device,
      modelsDir: settings.ain_models_dir,
      registerWaitMs: settings.ain_register_wait_s * 1000,
      inCluster: configNodes !== undefined,
      readCovariates: async (sql) =>
        (await import('../iotdb/client/covariate-query.js')).queryCovariates(ingress, sql, limits),
      startTraining: (request) =>
        this.startTraining(request).catch((error: unknown) => {
          this.announcer?.restore(request.modelId);
          throw error;
        }),
      stop: () => this.stop('the ConfigNode asked for it'),
    };
  }

  private async startTraining(request: TrainingRequest): Promise<void> {
    const { setup, manager, log } = this;
    if (!setup.settings.ain_sql_training) {
      throw new AinodeError(
        'refused',
        'Training from SQL is off on this AINode. Use "ainode train" on its machine, or set ain_sql_training=true.',
      );
    }
    const { TrainingService } = await import('../training/service/service.js');
    this.training ??= new TrainingService(setup, manager, log, () => this.announcer?.announce());
    await this.training.start(request);
  }

  private async announceTrainings(
    configNodes: ConfigNodes,
    id: number,
    protocols: ProtocolChoice,
  ): Promise<void> {
    const { TrainingAnnouncer } = await import('../training/service/announcer.js');
    const { store } = this.manager.registry;
    this.announcer = new TrainingAnnouncer(store, configNodes, id, this.log, this.stopping.signal, protocols);
  }

  /** Gives the port, if it is on. */
  private async startMonitoring(): Promise<number | undefined> {
    const { ain_metrics_port: port, ain_metrics_address, ain_rpc_address } = this.setup.settings;
    if (port === undefined) return undefined;
    const [{ Metrics }, { startMonitoring }] = await Promise.all([
      import('./monitoring/metrics.js'),
      import('./monitoring/server.js'),
    ]);
    const { registry, workers } = this.manager;
    const metrics = new Metrics(async () => ({ ...workers.readings, models: await registry.list() }));
    this.metrics = metrics;
    this.engine.onOutcome = (outcome) => metrics.record(outcome);
    const { address, close } = await startMonitoring(
      { host: ain_metrics_address ?? ain_rpc_address, port },
      metrics,
      () => UNREADINESS[this.state.state],
    );
    this.cleanups.push(close);
    if (isLoopback(address.host)) this.log.info(`Metrics are on http://${formatAddress(address)}/metrics`);
    else this.log.warn(`Metrics are on ${formatAddress(address)}, beyond loopback, and need no login.`);
    return address.port;
  }
}
