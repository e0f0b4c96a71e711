import { setTimeout as sleep } from 'node:timers/promises';
import type { ConfigNodes } from '../../iotdb/client/config-nodes.js';
import { isUnknownMethod } from '../../iotdb/client/membership.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { State } from '../../registry/states.js';
import type { Manifest } from '../../registry/store/manifest.js';
import type { ModelStore } from '../../registry/store/store.js';
import { relistingUri, wasTrainedHere, whileKept } from '../../iotdb/server/relisting.js';
import type { ProtocolChoice } from '../../iotdb/server/protocol-choice.js';
import { SUCCESS } from '../../iotdb/wire/status.js';

/** IoTDB's ModelStatus, which has "unavailable" for a failure. */
const STATUS_CODES: Partial<Record<State, number>> = { TRAINING: 2, ACTIVE: 3, FAILED: 5 };
const MODEL_NOT_FOUND = 1505;
const INTERVAL_MS = 1000;
/** The ConfigNode answers `create model` before it has listed the model. */
const LISTING = { polls: 100, everyMs: 50 };

const stampOf = ({ revision, state }: Manifest): string => `${revision} ${state}`;

/**
 * Before 2.0.8 the ConfigNode lets a trained model be called only once it is told that the model is active and
 * which node has it, and passes `drop model` on only to that node. This follows the store rather than the
 * trainings, and so also reports those of replicas, and those that a crash or a ConfigNode's absence cut short.
 */
export class TrainingAnnouncer {
  /** What the ConfigNode last heard of each model. */
  private readonly told = new Map<string, string>();
  /** The revisions of other models whose entries a refused training has spoilt. */
  private readonly overwritten = new Set<string>();
  private round?: Promise<void>;
  private lastProblem?: string;

  constructor(
    private readonly store: ModelStore,
    private readonly configNodes: ConfigNodes,
    private readonly nodeId: number,
    private readonly log: Log,
    private readonly stopping: AbortSignal,
    private readonly protocols: Pick<ProtocolChoice, 'known'>,
  ) {
    setInterval(() => void this.announce(), INTERVAL_MS).unref();
  }

  /** Never fails: what cannot be told now is told later. */
  announce(): Promise<void> {
    return (this.round ??= this.tellAll().finally(() => (this.round = undefined)));
  }

  /** 2.0.5 overwrites its entry before it asks for a training, and marks it unavailable once the node has refused. */
  restore(id: string): void {
    setTimeout(() => {
      const manifest = this.protocols.known === '2.0.5' && this.store.read(id);
      if (!manifest) return;
      this.overwritten.add(manifest.revision);
      this.told.delete(id);
    }, INTERVAL_MS).unref();
  }

  private async tellAll(): Promise<void> {
    if (this.protocols.known === '2.0.8' || this.stopping.aborted) return;
    try {
      for (let next = this.nextUntold(); next; next = this.nextUntold()) await this.tell(next);
      this.lastProblem = undefined;
    } catch (error) {
      const problem = messageOf(error);
      if (problem !== this.lastProblem) {
        this.log.warn(`The ConfigNode has yet to hear of a training, and will be told later. ${problem}`);
      }
      this.lastProblem = problem;
    }
  }

  private nextUntold(): Manifest | undefined {
    const trained = this.store
      .ids()
      .flatMap((id) => this.store.read(id) ?? [])
      .filter(
        (manifest) =>
          (wasTrainedHere(manifest) || this.overwritten.has(manifest.revision)) &&
          manifest.state in STATUS_CODES,
      );
    const ids = new Set(trained.map(({ id }) => id));
    for (const id of this.told.keys()) if (!ids.has(id)) this.told.delete(id);
    return trained.find((manifest) => this.told.get(manifest.id) !== stampOf(manifest));
  }

  private async tell(manifest: Manifest): Promise<void> {
    try {
      if (this.protocols.known !== '2.0.5' || !(await this.relist(manifest))) await this.update(manifest);
    } catch (error) {
      // 2.0.1 and 2.0.2 cannot train, and lack the call.
      if (!isUnknownMethod(error)) throw error;
    }
    this.told.set(manifest.id, stampOf(manifest));
  }

  private async isRelisted(manifest: Manifest): Promise<boolean> {
    const { modelInfo } = await this.configNodes.ask((client) =>
      client.getModelInfo({ modelId: manifest.id }),
    );
    return modelInfo?.includes(relistingUri(manifest)) ?? false;
  }

  /**
   * Has the ConfigNode list the model as taking any numbers. It then passes on every call, and the node tells the
   * state itself. False if the ConfigNode would not.
   */
  private async relist(manifest: Manifest): Promise<boolean> {
    const { configNodes, store } = this;
    const modelId = manifest.id;
    if (await this.isRelisted(manifest)) return true;
    await whileKept(store, manifest, () => configNodes.ask((client) => client.dropModel({ modelId })));
    // A user's own drop came at the same moment.
    if (store.read(modelId)?.revision !== manifest.revision) return true;
    const uri = relistingUri(manifest);
    const { code } = await configNodes.ask((client) => client.createModel({ modelId, uri }));
    for (let poll = 0; code === SUCCESS && poll < LISTING.polls; poll++) {
      if (await this.isRelisted(manifest)) return true;
      await sleep(LISTING.everyMs);
    }
    return false;
  }

  private async update(manifest: Manifest): Promise<void> {
    const { id, state, note = '', contents } = manifest;
    const { code, message } = await this.configNodes.ask((client) =>
      client.updateModelInfo({
        modelId: id,
        modelStatus: STATUS_CODES[state]!,
        attributes: note,
        aiNodeIds: [this.nodeId],
        inputLength: contents?.signature?.inputShape[0],
        outputLength: contents?.signature?.outputShape[0],
      }),
    );
    if (code !== SUCCESS && code !== MODEL_NOT_FOUND) throw new Error(`It answered ${code}: ${message}`);
  }
}
