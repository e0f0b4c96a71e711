import thrift from 'thrift';
import type { TProtocol } from 'thrift';
import type { Outline } from '../server/outline.js';
import { type Line, LINES } from './line.js';

const { Type } = thrift.Thrift;

const OLDER: readonly Line[] = ['2.0.1', '2.0.5'];
const NEWER: readonly Line[] = ['2.0.5', '2.0.8'];
const NEWEST: readonly Line[] = ['2.0.8'];
/** Between the two older lines the oldest is the safer guess: what it declares works on both. */
const PREFERENCE: readonly Line[] = ['2.0.8', '2.0.1', '2.0.5'];
const ONLY_NEWEST = [
  'classify',
  'createTuningTask',
  'showAIDevices',
  'showLoadedModels',
  'loadModel',
  'unloadModel',
];
const FORECAST_OPTIONS_FIELD = 7;

/** The lines that could have sent this request. */
function possibleLines({ method, fields, texts }: Outline): readonly Line[] {
  const looksLikeUri = (field: number): boolean => /[/\\:]/.test(texts.get(field) ?? '');
  switch (method) {
    case 'inference':
      if (fields.get(3) === Type.LIST) return ['2.0.1'];
      if (fields.get(3) === Type.MAP) return NEWEST;
      return fields.has(3) || fields.has(4) ? ['2.0.5'] : NEWER;
    case 'forecast':
      if (fields.get(4) === Type.STRING || [5, 6, 7].some((field) => fields.has(field))) return NEWEST;
      return fields.has(4) ? OLDER : LINES;
    case 'registerModel':
      return looksLikeUri(1) === looksLikeUri(2) ? LINES : looksLikeUri(1) ? OLDER : NEWEST;
    case 'createTrainingTask':
      return fields.has(6) ? ['2.0.1'] : OLDER;
    case 'showModels':
    case 'stopAINode':
      return NEWER;
    default:
      return ONLY_NEWEST.includes(method) ? NEWEST : LINES;
  }
}

/** The line to speak. Where no setting or ConfigNode has told it, the requests themselves do. */
export class LineChoice {
  private candidates = PREFERENCE;

  constructor(public known?: Line) {}

  lineFor(outline: Outline): Line {
    if (this.known) return this.known;
    const possible = possibleLines(outline);
    const fits = (line: Line): boolean => possible.includes(line);
    this.candidates = (this.candidates.some(fits) ? this.candidates : PREFERENCE).filter(fits);
    return this.candidates[0];
  }
}

/** Early builds of the 2.0.8 line send a forecast's options, its only map, under another field id. */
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
