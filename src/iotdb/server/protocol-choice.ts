import thrift from 'thrift';
import type { TProtocol } from 'thrift';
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

/** The protocols that could have sent this request. */
function possibleProtocols({ method, fields, texts }: Outline): readonly ProtocolVersion[] {
  const looksLikeUri = (field: number): boolean => /[/\\:]/.test(texts.get(field) ?? '');
  switch (method) {
    case 'inference':
      if (fields.get(3) === Type.LIST) return ['2.0.1'];
      if (fields.get(3) === Type.MAP) return NEWEST;
      return fields.has(3) || fields.has(4) ? ['2.0.5'] : NEWER;
    case 'forecast':
      if (fields.get(4) === Type.STRING || [5, 6, 7].some((field) => fields.has(field))) return NEWEST;
      return fields.has(4) ? OLDER : PROTOCOL_VERSIONS;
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

/** The protocol to speak. Where no setting or ConfigNode has told it, the requests themselves do. */
export class ProtocolChoice {
  private candidates = PREFERENCE;

  constructor(public known?: ProtocolVersion) {}

  protocolFor(outline: Outline): ProtocolVersion {
    if (this.known) return this.known;
    const possible = possibleProtocols(outline);
    const fits = (protocol: ProtocolVersion): boolean => possible.includes(protocol);
    this.candidates = (this.candidates.some(fits) ? this.candidates : PREFERENCE).filter(fits);
    return this.candidates[0];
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
