import { AinodeError } from '../../base/errors.js';
import { loadMethod } from '../../catalog.js';
import { DETECTOR_OUTPUTS } from '../../model/detect.js';
import type { ReadyModel } from '../../registry/ready-model.js';
import { badFlag } from '../terminal.js';

/** One result column for each input column, or for all of them from a detector. */
export interface Output {
  parameters: Record<string, string>;
  /** What it adds to the name of its column. Empty for the plain result. */
  name: string;
}

function intervalOutputs(
  text: string,
  { id, spec }: ReadyModel,
  parameters: Record<string, string>,
): Output[] {
  const typed = /^(\d+(?:\.\d+)?|\.\d+)%?$/.exec(text.trim())?.[1];
  // Nobody wants an interval of less than one percent, so 0.95 means 95.
  const share = Number(typed) < 1 ? Number(typed) : Number(typed) / 100;
  if (!(share > 0 && share < 1) || Number(typed) === 1)
    throw badFlag('--interval', 'a percentage below 100, such as 95', text);
  const clash = ['quantile', 'evaluate'].find((name) => name in parameters);
  if (spec.task !== 'forecast' || clash) {
    const problem = clash
      ? `does not go with the parameter ${clash}`
      : `needs a forecaster, and ${id} gives none`;
    throw new AinodeError('invalid_parameter', `--interval ${problem}. Leave it out.`);
  }
  const bound = (sign: number): Output['parameters'] => ({
    quantile: String(+(0.5 + (sign * share) / 2).toFixed(12)),
  });
  return [
    { name: '', parameters: {} },
    { name: 'lower', parameters: bound(-1) },
    { name: 'upper', parameters: bound(1) },
  ];
}

const nameOf = (parameters: Record<string, string>): string =>
  Object.entries(parameters)
    .map(([key, value]) => (key === 'quantile' ? `q${value}` : key === 'output' ? value : `${key}_${value}`))
    .join('_');

async function scoresRows({ spec, preset }: ReadyModel): Promise<boolean> {
  const method = spec.method && !preset ? await loadMethod(spec.method) : undefined;
  return method?.task === 'detect' && method.scoresRows === true;
}

/** `parameters` are the call's and the preset's together. */
export async function outputsOf(
  model: ReadyModel,
  parameters: Record<string, string>,
  interval?: string,
): Promise<Output[]> {
  if (interval !== undefined) return intervalOutputs(interval, model, parameters);
  if (!parameters.output && (await scoresRows(model))) {
    return DETECTOR_OUTPUTS.map((output) => ({ name: output, parameters: { output } }));
  }
  return (model.preset?.outputs ?? [{}]).map((extra) => {
    const { quantile, output, evaluate } = { ...parameters, ...extra };
    const telling = { ...(quantile && { quantile }), ...(output && { output }), ...extra };
    return { parameters: extra, name: [evaluate, nameOf(telling)].filter(Boolean).join('_') };
  });
}
