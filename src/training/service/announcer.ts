import type { ConfigNodes } from '../../iotdb/client/config-nodes.js';
import { isUnknownMethod } from '../../iotdb/client/membership.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { State } from '../../registry/states.js';
import type { Manifest } from '../../registry/store/manifest.js';
import type { ModelStore } from '../../registry/store/store.js';
import { SUCCESS } from '../../iotdb/wire/status.js';

/** IoTDB's ModelStatus, which has "unavailable" for a failure. */
const STATUS_CODES: Partial<Record<State, number>> = { TRAINING: 2, ACTIVE: 3, FAILED: 5 };
const MODEL_NOT_FOUND = 1505;
const INTERVAL_MS = 1000;

const stampOf = ({ revision, state }: Manifest): string => `${revision} ${state}`;

/**
 * Before 2.0.8 the ConfigNode lets a trained model be called only once it is told that the model is active and
 * which node has it, and passes `drop model` on only to that node. This follows the store rather than the
 * trainings, and so also reports those of replicas, and those that a crash or a ConfigNode's absence cut short.
 */
export class TrainingAnnouncer {
  /** What the ConfigNode last heard of each model. */
  private readonly told = new Map<string, string>();
  private busy = false;
  private unsupported = false;
  private lastProblem?: string;

  constructor(
    private readonly store: ModelStore,
    private readonly configNodes: ConfigNodes,
    private readonly nodeId: number,
    private readonly log: Log,
    private readonly stopping: AbortSignal,
  ) {
    setInterval(() => void this.announce(), INTERVAL_MS).unref();
  }

  /** Never fails: what cannot be told now is told later. */
  async announce(): Promise<void> {
    if (this.busy || this.unsupported || this.stopping.aborted) return;
    this.busy = true;
    try {
      for (let next = this.nextUntold(); next; next = this.nextUntold()) await this.tell(next);
      this.lastProblem = undefined;
    } catch (error) {
      const problem = messageOf(error);
      // 2.0.1 and 2.0.2 cannot train, and lack the call.
      if (isUnknownMethod(error)) this.unsupported = true;
      else if (problem !== this.lastProblem) {
        this.log.warn(`The ConfigNode has yet to hear of a training, and will be told later. ${problem}`);
      }
      this.lastProblem = problem;
    } finally {
      this.busy = false;
    }
  }

  private nextUntold(): Manifest | undefined {
    const trained = this.store
      .ids()
      .flatMap((id) => this.store.read(id) ?? [])
      .filter(
        ({ category, adopted, state }) => category === 'FINE-TUNED' && !adopted && state in STATUS_CODES,
      );
    const ids = new Set(trained.map(({ id }) => id));
    for (const id of this.told.keys()) if (!ids.has(id)) this.told.delete(id);
    return trained.find((manifest) => this.told.get(manifest.id) !== stampOf(manifest));
  }

  private async tell(manifest: Manifest): Promise<void> {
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
    this.told.set(id, stampOf(manifest));
  }
}
