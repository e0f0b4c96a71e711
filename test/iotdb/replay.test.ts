import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import type { ProtocolVersion } from '../../src/iotdb/wire/protocol-version.js';
import { decodeTsBlock } from '../../src/iotdb/wire/tsblock/decode.js';
import { writeCheckpoint } from '../support/checkpoints.js';
import { numbersOf } from '../support/client.js';
import { temporaryFolder } from '../support/node.js';
import { graphOf, modelFiles, writeFolder } from '../support/onnx-models.js';
import { exchange, framed, readMessage, type Step, stepsOf, type Value } from '../support/recordings.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { expectClose, ownNode } from '../node/support.js';

/** Where this node answers otherwise than the official one did, and why. The first match counts. */
const DIFFERENCES: [protocols: ProtocolVersion[], statement: RegExp, succeeds: boolean, why: string][] = [
  [['2.0.1', '2.0.5', '2.0.8'], /^create model no_scheme/, true, 'a plain path is a URI here'],
  [['2.0.1'], /`order`|outputLength|generateTime/, true, 'every spelling works on every protocol'],
  [
    ['2.0.5'],
    /^call inference\((\w+_hmm|timer_xl|sundial|NAIVE_FORECASTER)/,
    true,
    'a fault of the official node',
  ],
  [
    ['2.0.5', '2.0.8'],
    /no_such_option|strategy=bogus|outputLength=abc/,
    false,
    'a bad parameter is an error',
  ],
  [['2.0.5'], /anomaly.*head\(10\)/, false, 'the rows are checked against input_shape'],
  [['2.0.8'], /^call inference\(chronos2/, true, 'its weights are present here'],
  [['2.0.8'], /^call inference\((NAIVE_FORECASTER|_ARIMA)/, true, 'both names work, in any case'],
  [['2.0.1', '2.0.5'], /^create model no_configs/, false, 'it counts as a bad config'],
  [['2.0.8'], /^call inference\((moirai2|toto|moment)/, false, 'there is no such model here'],
  [['2.0.8'], /^drop model missing/, true, 'a failed model stays listed, with its reason'],
  [['2.0.5', '2.0.8'], /from forecast\(model_id => 'stray'/, false, 'labels do not belong on future dates'],
  [['2.0.8'], /classify.*'identity'/, false, 'IoTDB would cut its fractions'],
  [['2.0.8'], /classify.*'stray'.*temp, flow/, true, 'STRAY takes several columns'],
];

/** Without a DataNode to read from these cannot end well; the training tests replay them with one. */
const TRAINING = 'createTrainingTask';

const RECORDED_MODELS = sharedPath('protocol', 'recordings', 'models');

async function homeFor(protocol: ProtocolVersion, steps: Step[]) {
  const home = temporaryFolder();
  for (const name of readdirSync(RECORDED_MODELS)) {
    const read = (file: string) => [file, readFileSync(join(RECORDED_MODELS, name, file))];
    writeFolder(join(home, name), Object.fromEntries(['config.yaml', 'model.pt'].map(read)));
  }
  const weights = readFileSync(join(RECORDED_MODELS, 'identity', 'model.pt'));
  for (const { sql = '', note = '' } of steps) {
    const name = /file:\/\/\.\/(bad_\w+|no_configs?|plain)/.exec(sql)?.[1];
    const config = /this config\.yaml:\n(.*)/s.exec(note)?.[1];
    if (name)
      writeFolder(join(home, name), { 'model.pt': weights, ...(config && { 'config.yaml': config }) });
  }
  for (const id of ['timer_xl', 'sundial', 'chronos2'] as const) {
    await writeCheckpoint(join(home, 'data/ainode/models/weights', id), id, {
      sizes: { patch: 16, output: 48 },
    });
  }
  // That protocol passes one column only, and so did its recording's models.
  if (protocol === '2.0.8') {
    writeFolder(join(home, 'identity'), {
      'config.yaml': 'configs: {input_shape: [8, 1], output_shape: [8, 1]}',
    });
    const firstHalf = graphOf('float32', [96, 1], (g, x) =>
      g.op('Slice', [x, g.integers([0]), g.integers([48])]),
    );
    writeFolder(
      join(home, 'dlinear'),
      modelFiles(firstHalf, { input_shape: [96, 1], output_shape: [48, 1] }),
    );
  }
  return home;
}

const statusOf = (result: Value) => (result.items[1].items[1] ?? result.items[1]).plain as number;
const blocksOf = ({ items }: Value) =>
  (items[2].plain ? [items[2]] : Object.values(items[2].items)).map(({ plain }) =>
    decodeTsBlock(plain as Buffer),
  );

/** Every field that the accepted reply has is there, with its wire type. Messages and load may come and go. */
function expectFields(ours: Value, accepted: Value, label: string) {
  for (const [id, field] of Object.entries(accepted.items)) {
    if (id === '1' || ours.items[id]) expect(ours.items[id]?.type, `${label}: field ${id}`).toBe(field.type);
  }
}

function expectResult(ours: Value, accepted: Value, { sql = '', result }: Step, protocol: ProtocolVersion) {
  const blocks = blocksOf(ours);
  const recorded = blocksOf(accepted);
  const types = blocks[0].columns.map(({ type }) => type);
  const rows = blocks.map(({ times }) => times.length);
  if (sql.startsWith('select')) expect(types, sql).toEqual(recorded[0].columns.map(() => 'DOUBLE'));
  else if (result) expect(types, sql).toEqual(result.types.slice(-recorded[0].columns.length));
  // The official built-ins ignore count windows, and the other protocols' name for the length.
  const otherSpelling = protocol === '2.0.8' ? /predict_length/ : /outputLength/;
  if (/naive.*count\(/i.test(sql) && protocol !== '2.0.8') expect(rows, sql).toEqual([3, 3, 3]);
  // The DataNode refused the recorded reply, which did not have the rows that it asked for.
  else if (!result)
    expect(rows, sql).toEqual(
      /output_length => 4/.test(sql) ? [4] : recorded.map(({ times }) => times.length),
    );
  else if (!otherSpelling.test(sql)) expect(rows, sql).toEqual(recorded.map(({ times }) => times.length));
  // PyTorch computed these, so here the official numbers are right.
  if (/\((identity|anomaly|dlinear|typed),/.test(sql) && protocol !== '2.0.8') {
    expectClose(blocks.flatMap(numbersOf).flat(), recorded.flatMap(numbersOf).flat(), 1e-4);
  }
}

describeShared('the recorded requests', () => {
  const cases = (['2.0.1', '2.0.5', '2.0.8'] as const).flatMap(
    (protocol) =>
      [
        [protocol, protocol],
        [protocol, 'auto'],
      ] as const,
  );

  it.each(cases)(
    'of protocol %s are answered as IoTDB accepts, with ain_protocol=%s',
    async (protocol, setting) => {
      const steps = stepsOf(protocol);
      const node = await ownNode({ ain_protocol: setting }, await homeFor(protocol, steps));
      let replayed = 0;
      for (const step of steps) {
        for (const { method, caller, request, reply } of step.exchanges ?? []) {
          if (caller === 'AINode' || method === TRAINING || step.sql === 'drop model tuned') continue;
          const label = `${method}: ${step.sql ?? step.event}`;
          const answer = readMessage((await exchange(node.port, framed(Buffer.from(request, 'base64'))))!);
          const recorded = readMessage(reply);
          expect({ ...answer, fields: Object.keys(answer.fields) }, label).toEqual({
            ...recorded,
            fields: ['0'],
          });
          const ours = answer.fields[0];
          const accepted = recorded.fields[0];
          expectFields(ours, accepted, label);
          replayed++;

          if (method === 'getAIHeartbeat') {
            expect(ours.items[1].plain).toBe(accepted.items[1].plain);
            expect(String(ours.items[2].plain)).toBe('Running');
            expect(Object.keys(ours.items[4]?.items ?? {})).toEqual(
              Object.keys(accepted.items[4]?.items ?? {}),
            );
            continue;
          }
          const difference = DIFFERENCES.find(
            ([protocols, statement]) => protocols.includes(protocol) && statement.test(step.sql ?? ''),
          );
          const message = `${label}: ${ours.items[1].items[2]?.plain ?? ours.items[2]?.plain}`.slice(0, 400);
          if (difference)
            expect.soft(statusOf(ours) === 200, `${message} (${difference[3]})`).toBe(difference[2]);
          else expect.soft(statusOf(ours), message).toBe(statusOf(accepted));

          const bothSucceeded = statusOf(ours) === 200 && statusOf(accepted) === 200;
          if (protocol === '2.0.1' && method === 'inference') expect(ours.items[2], label).toBeDefined();
          if (bothSucceeded && (method === 'inference' || method === 'forecast'))
            expectResult(ours, accepted, step, protocol);
          if (bothSucceeded && method === 'showModels')
            expect(Object.keys(ours.items)).toEqual(Object.keys(accepted.items));
          if (bothSucceeded && method === 'registerModel' && protocol !== '2.0.8') {
            // From 2.0.5 numeric inputs are declared DOUBLE, which lets every numeric series through.
            for (const field of protocol === '2.0.1' ? [1, 2, 3, 4] : [1, 2, 4]) {
              expect(ours.items[2].items[field], label).toEqual(accepted.items[2].items[field]);
            }
          }
        }
        if (step.exchanges?.some(({ method }) => method === 'stopAINode')) {
          expect(await node.exited).toBe(0);
          break;
        }
      }
      expect(replayed).toBeGreaterThan(80);
    },
    180_000,
  );
});
