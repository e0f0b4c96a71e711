import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ProgressBar } from '../../../src/cli/progress-bar.js';
import { writeCheckpoint } from '../../support/checkpoints.js';
import { MAIN, nodeEnvironment, runCommand } from '../../support/node.js';
import { scratchFolder } from '../../support/scratch.js';
import { errorsIn, PATIENT, useDataNode } from './support.js';

const dataNode = useDataNode();

const LINE = ['root.plant.line1.**', '-p', 'input_length=48', '--param', 'predict_length=12'];
const FILES = ['config.json', 'config.yaml', 'model.safetensors'];

const train = (home: string, ...args: string[]) => runCommand(['train', ...args], home, dataNode.settings);

it('writes a folder that loads, and shows plain lines of progress and the statement to run', async () => {
  const home = scratchFolder();
  const { code, stdout, stderr } = await train(home, ...LINE, '-o', "o'ur models/line1");
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(/^ {2}0% reading\n( *\d+% \w+\n)+100% writing\n$/);
  expect(errorsIn(stdout)[0]).toBeLessThan(errorsIn(stdout)[1] / 100);
  const [, uri] = /create model line1 using uri '(.*o''ur%20models.*)'/.exec(stdout)!;
  expect(readdirSync(join(home, "o'ur models/line1")).sort()).toEqual(FILES);
  expect((await runCommand(['check', uri.replace("''", "'")], home)).stdout).toMatch(
    /\[48, 2\][^]*\[12, 2\]/,
  );
});

it('tunes a checkpoint in a folder, and with --force replaces only the model', async () => {
  const home = scratchFolder({ 'out/config.json': 'old', 'out/notes.txt': 'mine' });
  await writeCheckpoint(join(home, 'base'), 'timer_xl', { sizes: { patch: 12, output: 12 } });
  const args = ['-o', 'out', '--force', '--from', './base', '-p', 'max_windows=50'];
  expect((await train(home, 'root.nowhere.**', ...args)).code).toBe(1);
  expect(readFileSync(join(home, 'out/config.json'), 'utf8')).toBe('old');

  expect((await train(home, ...LINE, ...args)).stdout).toContain('of ./base');
  expect(readdirSync(join(home, 'out')).sort()).toEqual([...FILES, 'notes.txt']);
  expect(readFileSync(join(home, 'out/config.json'), 'utf8')).toContain('TimerForPrediction');
});

it.each([
  [['-o', 'full'], 'is not empty'],
  [['-o', 'network', '--force'], 'holds model.pt'],
  [['-o', 'full/notes.txt'], 'Cannot write to'],
  [['-o', 'new', '--from', 'timer_xl'], 'Model timer_xl is INACTIVE'],
  [['-o', 'new', '-p', 'holdout'], 'Write a hyperparameter like'],
  [['-o', 'new', '--start', '1 or 1=1'], 'is not a time'],
  [['-o', 'new', 'plant.meter'], 'Give either paths'],
])('refuses %j in one line, before it reads or writes', async (args, reason) => {
  const home = scratchFolder({ 'full/notes.txt': 'mine', 'network/model.pt': '' });
  const before = [readdirSync(home, { recursive: true }), dataNode.statements.length];
  const { code, stderr } = await train(home, ...LINE, ...args);
  expect(stderr).toMatch(/^ainode: .*\n$/);
  expect(stderr).toContain(reason);
  expect(code).toBe(1);
  expect([readdirSync(home, { recursive: true }), dataNode.statements.length]).toEqual(before);
});

it('leaves nothing behind when it is interrupted', async () => {
  const home = scratchFolder();
  dataNode.pause();
  const env = nodeEnvironment(home, dataNode.settings);
  const command = spawn(process.execPath, [MAIN, 'train', ...LINE, '-o', 'new'], { cwd: home, env });
  await expect.poll(() => dataNode.server.sockets.size, PATIENT).toBe(1);
  command.kill('SIGINT');
  expect(await once(command, 'close')).toEqual([1, null]);
  expect(readdirSync(home)).toEqual([]);
  await expect.poll(() => dataNode.server.sockets.size).toBe(0);
});

it('redraws one line that fits a terminal', () => {
  const written: string[] = [];
  const bar = new ProgressBar({ isTTY: true, columns: 30, write: (text) => written.push(String(text)) > 0 });
  for (const fraction of [0.5, 0.501, 0.9]) bar.show({ stage: 'evaluating', fraction });
  bar.clear();
  expect(written.join('').split('\r\x1b[K')).toEqual([
    '',
    '[#####-----]  50% evaluating',
    '[#########-]  90% evaluating',
    '',
  ]);
});
