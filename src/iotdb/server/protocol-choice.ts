import thrift from 'thrift';
import type { TProtocol } from 'thrift';
import type { Log } from '../../base/log.js';
import type { Outline } from './outline.js';
import { type ProtocolVersion, PROTOCOL_VERSIONS } from '../wire/protocol-version.js';

const { Type } = thrift.Thrift;

const OLDER: readonly ProtocolVersion[] = ['2.0.1', '2.0.5'];
const NEWER: readonly ProtocolVersion[] = ['2.0.5', '2.0.8'];
const NEWEST: readonly ProtocolVersion[] = ['2.0.8'];
/** Between the two older protocols the oldest is the safer guess: what it declares works on both. */
const PREFERENCE: readonly ProtocolVersion[] = ['2.0.8', '2.0.1', '2.0.5'];
const ONLY_NEWEST = [
  'classify',
  'createTuningTask',
  'showAIDevices',
  'showLoadedModels',
  'loadModel',
  'unloadModel',
];
const FORECAST_OPTIONS_FIELD = 7;
/** Heartbeats come each second, and a ConfigNode takes longer than this to restart. */
const HEARTBEAT_PAUSE_MS = 2500;
/** Where several ConfigNodes are upgraded in turn, the heartbeats may never pause. */
const RECHECK_MS = 60_000;

/** The protocols that could have sent this request. */
function possibleProtocols(
  { method, fields, texts }: Outline,
  known?: ProtocolVersion,
): readonly ProtocolVersion[] {
  const looksLikeUri = (field: number): boolean => /[/\\:]/.test(texts.get(field) ?? '');
  switch (method) {
    case 'inference':
      if (fields.get(3) === Type.LIST) return ['2.0.1'];
      if (fields.get(3) === Type.MAP) return NEWEST;
      return fields.has(3) || fields.has(4) ? ['2.0.5'] : NEWER;
    case 'forecast':
      if (fields.get(4) === Type.STRING || [5, 6, 7].some((field) => fields.has(field))) return NEWEST;
      // Early builds of the newest protocol have their options in field 4 too.
      return fields.has(4) && known !== '2.0.8' ? OLDER : PROTOCOL_VERSIONS;
    case 'registerModel':
      return looksLikeUri(1) === looksLikeUri(2) ? PROTOCOL_VERSIONS : looksLikeUri(1) ? OLDER : NEWEST;
    case 'createTrainingTask':
      return fields.has(6) ? ['2.0.1'] : OLDER;
    case 'showModels':
    case 'stopAINode':
      return NEWER;
    default:
      return ONLY_NEWEST.includes(method) ? NEWEST : PROTOCOL_VERSIONS;
  }
}

/** The protocol to speak. A request that cannot be of the known one is read as what it is, as after an upgrade. */
export class ProtocolChoice {
  /** Hears when the cluster's version may have changed. */
  onDoubt?: () => void;
  private candidates = PREFERENCE;
  private readonly reported = new Set<string>();
  private lastHeartbeat = performance.now();
  private lastDoubt = performance.now();

  constructor(
    public known?: ProtocolVersion,
    private readonly log?: Log,
  ) {}

  protocolFor(outline: Outline): ProtocolVersion {
    const { known } = this;
    const possible = possibleProtocols(outline, known);
    const fits = (protocol: ProtocolVersion): boolean => possible.includes(protocol);
    if (outline.method === 'getAIHeartbeat') this.noteHeartbeat();
    if (known && fits(known)) return known;
    this.candidates = (this.candidates.some(fits) ? this.candidates : PREFERENCE).filter(fits);
    if (known) this.noteMismatch(known, this.candidates[0]);
    return this.candidates[0];
  }

  /** Some requests look the same on two protocols, so an upgrade must be noticed before they come. */
  private noteHeartbeat(): void {
    const now = performance.now();
    const resumed = now - this.lastHeartbeat > HEARTBEAT_PAUSE_MS;
    this.lastHeartbeat = now;
    if (!resumed && now - this.lastDoubt < RECHECK_MS) return;
    this.lastDoubt = now;
    this.onDoubt?.();
  }

  private noteMismatch(known: ProtocolVersion, spoken: ProtocolVersion): void {
    this.onDoubt?.();
    const message = `A call came in protocol ${spoken}, not ${known}, and is answered so. If IoTDB was upgraded and ain_protocol is set, change it.`;
    if (!this.reported.has(message)) this.log?.warn(message);
    this.reported.add(message);
  }
}

/** Early builds of the 2.0.8 protocol send a forecast's options, its only map, under another field id. */
export function withOptionsMoved(input: TProtocol): TProtocol {
  const readFieldBegin = input.readFieldBegin.bind(input);
  input.readFieldBegin = () => {
    const field = readFieldBegin();
    return field.ftype === Type.MAP && [4, 6].includes(field.fid)
      ? { ...field, fid: FORECAST_OPTIONS_FIELD }
      : field;
  };
  return input;
}
