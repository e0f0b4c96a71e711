import { expect, it } from 'vitest';
import { installModels } from '../../scripts/demo/models.js';
import { PROTOCOL_VERSIONS } from '../../src/iotdb/wire/protocol-version.js';
import { decodeTsBlock } from '../../src/iotdb/wire/tsblock/decode.js';
import { ownNode } from '../node/support.js';
import { numbersOf } from '../support/client.js';
import { temporaryFolder, type TestNode } from '../support/node.js';
import { exchange, framed, readMessage, type Value } from '../support/recordings.js';
import { trafficOf } from '../support/traffic.js';

/** The ids and wire types of the fields, without those of a status, whose message is optional. */
const fieldsOf = ({ items }: Value) =>
  items[1].plain === undefined || items[2]?.type !== 11
    ? Object.entries(items).map(([id, { type }]) => [id, type])
    : [];
const statusOf = ({ items }: Value) => (items[1].items[1] ?? items[1]).plain;
const blocksOf = ({ items }: Value) =>
  (items[2].plain ? [items[2]] : Object.values(items[2].items)).map(({ plain }) =>
    decodeTsBlock(plain as Buffer),
  );
const isClose = (ours: number[], shown: number[]) =>
  ours.length === shown.length &&
  ours.every((value, at) => Math.abs(value - shown[at]) <= 1e-4 * (1 + Math.abs(value)));

/** Before 2.0.8 a model is created after the answer. */
const isSettled = async ({ output }: TestNode) =>
  output.split(' is LOADING: ').length === output.split(/ is (?:ACTIVE|INACTIVE\. (?!Its weights))/).length;

it.each(PROTOCOL_VERSIONS)(
  'answers the recorded calls of protocol %s with what IoTDB showed',
  async (protocol) => {
    const home = temporaryFolder();
    installModels(home);
    const node = await ownNode({ ain_protocol: protocol }, home);
    const statements = trafficOf(protocol);
    expect(statements.filter(({ shown }) => shown).length).toBeGreaterThan(5);
    for (const { sql, shown, calls } of statements) {
      const results: number[][] = [];
      for (const { request, reply } of calls) {
        const ours = readMessage((await exchange(node.port, framed(Buffer.from(request, 'base64'))))!)
          .fields[0];
        const accepted = readMessage(reply).fields[0];
        expect([statusOf(ours), fieldsOf(ours)], `${sql}: ${ours.items[1].items[2]?.plain}`).toEqual([
          statusOf(accepted),
          fieldsOf(accepted),
        ]);
        if (!shown) continue;
        const typesOf = (value: Value) =>
          blocksOf(value).map(({ columns }) => columns.map(({ type }) => type));
        expect(typesOf(ours), sql).toEqual(typesOf(accepted));
        const blocks = blocksOf(ours).map(numbersOf);
        results.push(blocks[0].flatMap((_, column) => blocks.flatMap((block) => block[column])));
      }
      await expect.poll(() => isSettled(node), { timeout: 30_000 }).toBe(true);
      // A table's statement calls once for each device, and shows one of them.
      if (shown)
        expect(
          results.some((result) => isClose(result, shown.flat())),
          sql,
        ).toBe(true);
    }
  },
);
