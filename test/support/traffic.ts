// What real clusters sent this node for the demo's generated data. test/e2e/traffic.test.ts records it.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import type { ProtocolVersion } from '../../src/iotdb/wire/protocol-version.js';
import { RELEASES } from './sql-blocks.js';

/** Thrift messages in base64. */
export interface RecordedCall {
  request: string;
  reply: string;
}

export interface RecordedStatement {
  sql: string;
  failed?: boolean;
  /** The value columns that IoTDB gave its client. */
  shown?: number[][];
  calls: RecordedCall[];
}

export const trafficFile = (protocol: ProtocolVersion) =>
  new URL(`../iotdb/fixtures/traffic-${RELEASES[protocol]}.json.gz`, import.meta.url);

export const trafficOf = (protocol: ProtocolVersion): RecordedStatement[] =>
  JSON.parse(gunzipSync(readFileSync(trafficFile(protocol))).toString());
