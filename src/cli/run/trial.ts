import { AinodeError } from '../../base/errors.js';
import type { Engine } from '../../engine/engine.js';
import type { Window } from '../../engine/inference.js';
import { withPlainKeys } from '../../engine/plan.js';
import { outputKindOf } from '../../model/config.js';
import type { Finding } from '../../model/context.js';
import { describeReason } from '../../model/reasons.js';
import type { ReadyModel } from '../../registry/ready-model.js';
import type { NamedFrame } from '../../series/csv/read.js';
import { type Column, type Frame, sliceFrame, toDoubles } from '../../series/frame.js';
import { badFlag } from '../terminal.js';
import { type Output, outputsOf } from './outputs.js';

export interface TrialOptions {
  interval?: string;
  explain?: boolean;
  window?: string;
}

/** One run of a model on a file. */
export interface Trial {
  model: ReadyModel;
  /** The call's and the preset's together. */
  parameters: Record<string, string>;
  input: NamedFrame;
  /** A series model gives the outputs of the first column, then those of the second, and so on. */
  result: NamedFrame;
  outputs: Output[];
  windows: number;
  findings: Finding[];
}

const DEFAULT_HORIZON = 24;

function parseWindow(text: string | undefined): Window | undefined {
  if (text === undefined) return undefined;
  const [, size, step = size] = /^\s*(\d{1,9})(?:\s*,\s*(\d{1,9}))?\s*$/.exec(text) ?? [];
  if (size) return { size: Number(size), step: Number(step) };
  throw badFlag('--window', 'the rows of a window and the step to the next, such as 96,24', text);
}

function checkColumns({ id, signature }: ReadyModel, { names }: NamedFrame): void {
  const wanted = signature?.inputShape[1] ?? names.length;
  if (wanted === names.length) return;
  throw new AinodeError(
    'invalid_input',
    `Model ${id} takes ${wanted} columns, and the file gives ${names.length}: ${names.slice(0, 12).join(', ')}. ` +
      'Name those of the model, in its order, with --columns.',
  );
}

/** Says what a network's result does not show. Most answer one missing value with nothing but NaN. */
function remarkOnNetwork(
  { id, signature }: ReadyModel,
  input: Frame,
  result: Frame,
  window: Window | undefined,
  note: (text: string) => void,
): void {
  const rows = input.times.length;
  const taken = window || !signature ? rows : signature.inputShape[0];
  if (input.columns.some(({ nulls }) => nulls?.includes(1, rows - taken))) {
    const remedy = 'Fill them first: ainode run imputer FILE -p absent_rows=true | ainode run MODEL -';
    const isEmpty = (column: Column): boolean =>
      column.type !== 'TEXT' && toDoubles(column).every(Number.isNaN);
    if (result.columns.every(isEmpty)) {
      throw new AinodeError(
        'invalid_input',
        `${id} gives no numbers for rows with missing values. ${remedy}`,
      );
    }
    note(`${id} got missing values, as NaN. ${remedy}`);
  }
  if (taken < rows) note(`${id} took the last ${taken} rows. --window ${taken} runs it on all.`);
  if (signature && !outputKindOf(signature)) {
    note(
      `${id} is taken to forecast. If its rows stand for those of its input, add "output_kind: per_row" under configs in its config.yaml.`,
    );
  }
}

function namesOf(
  { spec }: ReadyModel,
  input: NamedFrame,
  outputs: Output[],
  count: number,
  covariates: number,
): string[] {
  if (spec.task === 'transform') return Array.from({ length: count }, (_, index) => `output${index}`);
  if (spec.task === 'detect') return outputs.map(({ name }) => name || 'label');
  // SQL has covariates echoed only since it wants a result column for each of the input's.
  const targets = input.names.slice(0, input.names.length - covariates);
  return targets.flatMap((target) => outputs.map(({ name }) => (name ? `${target}_${name}` : target)));
}

const inWords = (reasons: Column, { names }: NamedFrame): Column => ({
  type: 'TEXT',
  values: Array.from(toDoubles(reasons), (reason) => describeReason(reason, names)),
});

export async function runTrial(
  engine: Engine,
  model: ReadyModel,
  input: NamedFrame,
  given: Record<string, string>,
  options: TrialOptions & { note(text: string): void; signal: AbortSignal },
): Promise<Trial> {
  const { note } = options;
  const isNetwork = model.spec.task === 'transform';
  if (isNetwork) checkColumns(model, input);
  const parameters = { ...withPlainKeys(model.preset?.parameters ?? {}), ...given };
  const outputs = await outputsOf(model, parameters, options.interval);
  const window = parseWindow(options.window);
  const rows = input.times.length;
  const answer = await engine.infer(
    {
      modelId: model.id,
      input: sliceFrame(input, 0, rows),
      parameters: input.unit || isNetwork ? given : { spacing: 'rows', ...given },
      outputs: outputs.map((output) => output.parameters),
      window,
      timeUnit: input.unit,
      explain: options.explain,
      defaultHorizon: DEFAULT_HORIZON,
      takeLastRows: !window,
      doublesOnly: false,
    },
    options.signal,
  );
  const { frame, windows, warnings, findings } = answer;
  for (const warning of warnings) note(`${warning} It is ignored.`);
  if (isNetwork) remarkOnNetwork(model, input, frame, window, note);

  const names = namesOf(model, input, outputs, frame.columns.length, Number(parameters.covariates ?? 0));
  const columns = names.map((name, index) =>
    name === 'reason' && model.spec.task === 'detect'
      ? inWords(frame.columns[index], input)
      : frame.columns[index],
  );
  const result = { ...input, names, times: frame.times, columns };
  return { model, parameters, input, result, outputs, windows, findings };
}
