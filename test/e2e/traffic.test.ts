// Runs statements with a recorder between IoTDB and the node. RECORD=1 stores what it saw for test/iotdb/traffic.test.ts.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { numericColumns } from '../../scripts/demo/tour.js';
import { runStatement } from '../../scripts/iotdb/statements.js';
import { LOOPBACK } from '../../scripts/iotdb/wait.js';
import { FrameReader } from '../../src/iotdb/wire/frames.js';
import { readMessage } from '../support/recordings.js';
import { type RecordedCall, type RecordedStatement, trafficFile, trafficOf } from '../support/traffic.js';
import { cluster, dropUserModels, inThisVersion, listedNodes, node, protocol } from './support/cluster.js';

const POWER = '"select power from root.plant.line1"';
const METERS = '(select time, device, power from plant.meter) partition by device order by time';
const FORECAST =
  "select power from forecast(output_length => 5, output_interval => 1h, model_id => 'naive_forecaster'";

const STATEMENTS = [
  `call inference(_NaiveForecaster, ${POWER}, predict_length=6, sp=24)`,
  `call inference(_NaiveForecaster, "select flow from root.plant.line1 order by time desc limit 100", predict_length=3, strategy=mean)`,
  `call inference(_NaiveForecaster, ${POWER}, run=holtwinters, predict_length=4, sp=24, quantile=0.9)`,
  `call inference(_NaiveForecaster, ${POWER}, strategy=bogus)`,
  `call inference(_Stray, "select temperature from root.plant.line1", k=2)`,
  "create model daily using uri 'file://./models/daily_holtwinters'",
  "create model nowhere using uri 'file://./models/nowhere'",
  'show models',
  ...(protocol === '2.0.8'
    ? [
        `call inference(daily, ${POWER})`,
        "select forecast(power, 'MODEL_ID'='naive_forecaster', 'OUTPUT_LENGTH'='4', 'MODEL_OPTIONS'='sp=24') from root.plant.line1",
        `${FORECAST}, model_options => 'sp=24', targets => ${METERS}) where device = 'line1'`,
        "select category from classify(model_id => 'stray', input => (select time, temperature from plant.meter where device = 'line1' order by time))",
        'show ai_devices',
        'show loaded models',
      ]
    : [
        `call inference(_NaiveForecaster, "select power, temperature from root.plant.line1", window=tail(48), predict_length=2)`,
        `call inference(_NaiveForecaster, ${POWER}, window=count(120, 120), predict_length=2)`,
        "create model loads using uri 'file://./models/dlinear_example'",
        'call inference(loads, "select s0, s1, s2, s3, s4, s5, s6 from root.eg.etth", window=tail(96))',
      ]),
  ...(protocol === '2.0.5'
    ? [`${FORECAST}, model_options => 'sp=24', input => ${METERS}) where device = 'line1'`]
    : []),
  'drop model daily',
];

async function startRecorder(onCall: (call: RecordedCall) => void) {
  const sockets = new Set<Socket>();
  const server = createServer((caller) => {
    const callee = connect(node.port, LOOPBACK);
    const requests: Buffer[] = [];
    const sent = new FrameReader(2 ** 30, (frame) => requests.push(Buffer.from(frame)));
    const answered = new FrameReader(2 ** 30, (reply) =>
      onCall({ request: requests.shift()!.toString('base64'), reply: reply.toString('base64') }),
    );
    caller.on('data', (chunk) => sent.push(chunk)).pipe(callee);
    callee.on('data', (chunk) => answered.push(chunk)).pipe(caller);
    for (const socket of [caller, callee]) sockets.add(socket.on('error', () => {}));
  }).listen(0, LOOPBACK);
  await once(server, 'listening');
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return { port: (server.address() as AddressInfo).port, close };
}

it('sends the calls that the recording of its version has', async () => {
  let calls: RecordedCall[] = [];
  let heartbeat: RecordedCall | undefined;
  const recorder = await startRecorder((call) =>
    readMessage(call.request).method === 'getAIHeartbeat' ? (heartbeat = call) : calls.push(call),
  );
  await node.stop();
  await node.configure({ ain_advertised_address: LOOPBACK, ain_advertised_port: recorder.port });
  onTestFinished(async () => {
    await dropUserModels();
    await node.stop();
    recorder.close();
    await node.configure();
  });
  await node.start();
  await expect.poll(() => heartbeat).toBeDefined();
  await expect.poll(listedNodes).toMatchObject([{ port: recorder.port, status: 'Running' }]);
  await expect.poll(() => cluster.withSession((client) => client.records('show models'))).not.toEqual([]);

  const statements: RecordedStatement[] = [{ sql: 'a heartbeat', calls: [heartbeat!] }];
  for (const sql of STATEMENTS.map(inThisVersion)) {
    calls = [];
    const dialect = sql.includes('=>') ? 'table' : 'tree';
    const table = await cluster
      .withSession((client) => runStatement(client, sql), { dialect })
      .catch(() => undefined);
    // Waiting for a model asks for its state any number of times.
    const own = sql.startsWith('create')
      ? calls.filter(({ request }) => readMessage(request).method === 'registerModel')
      : calls;
    const shown = table && /^(call|select)/.test(sql) ? numericColumns(table) : undefined;
    statements.push({ sql, failed: !table, shown, calls: own });
  }
  if (process.env.RECORD) writeFileSync(trafficFile(protocol), gzipSync(JSON.stringify(statements)));
  const outline = (all: RecordedStatement[]) =>
    all.map(({ sql, failed, calls }) => [
      sql,
      failed,
      calls.map(({ request }) => readMessage(request).method),
    ]);
  expect(outline(statements)).toEqual(outline(trafficOf(protocol)));
});
