import { SILENT_LOG } from '../../base/log.js';
import { outputKindOf, type Shape, type Signature } from '../../model/config.js';
import { withModelManager } from '../../node/model-manager.js';
import type { Proposal } from '../../registry/inspector.js';
import { type Installed, installModel, MissingConfig } from '../../registry/install.js';
import { withSource } from '../model-source.js';

const KINDS = { forecast: 'the rows after the input', per_row: 'a row for each row of the input' };

function rowsNote(signature: Signature | undefined, isNetwork: boolean): [string, string][] {
  if (!isNetwork || !signature || signature.inputShape[0] !== signature.outputShape[0]) return [];
  const kind = outputKindOf(signature);
  return [
    ['rows', kind ? KINDS[kind] : 'not known to be a forecast or per row: add output_kind to config.yaml'],
  ];
}

/** Valid YAML, so that it can be sent to the file. */
function configText({ keys, tensors }: Proposal): string {
  const lines = keys.length > 0 ? keys : ['input_shape: [ROWS, COLUMNS]', 'output_shape: [ROWS, COLUMNS]'];
  return [
    ...tensors.map((tensor) => `# The model ${tensor}`),
    '# Shapes are [rows, columns], of the query and of the result. Check that they are what you mean.',
    'configs:',
    ...lines.map((line) => `  ${line}`),
  ].join('\n');
}

function describe({ contents, milliseconds, notes = [] }: Installed): string[] {
  const { signature } = contents;
  const side = ([rows, columns]: Shape, types: string[]): string =>
    `[${rows}, ${columns}]  ${new Set(types).size === 1 ? types[0] : types.join(', ')}`;
  return [
    `format   ${contents.format}${contents.preset ? ` of ${contents.preset.model}` : ''}`,
    `input    ${signature ? side(signature.inputShape, signature.inputTypes) : 'any shape'}`,
    `output   ${signature ? side(signature.outputShape, signature.outputTypes) : 'as the call asks'}`,
    ...(milliseconds === undefined ? [] : [`time     ${milliseconds.toFixed(3)} ms per call`]),
    ...[...notes, ...rowsNote(signature, milliseconds !== undefined)].map(
      ([subject, text]) => `${subject.padEnd(8)} ${text}`,
    ),
  ];
}

/** Does all that `create model` does, in a temporary folder. */
export const check = (uri: string): Promise<void> =>
  withSource(uri, (source, folder, setup) =>
    withModelManager(setup, SILENT_LOG, async ({ registry, inspector }) => {
      const installed = await installModel({
        id: 'checked',
        source,
        folder,
        registry,
        inspector,
        limits: setup.limits,
      }).catch((error: unknown) => {
        if (error instanceof MissingConfig) console.log(configText(error.proposal));
        throw error;
      });
      console.log([`OK: ${source.description} loads.`, ...describe(installed)].join('\n'));
    }),
  );
