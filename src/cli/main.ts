#!/usr/bin/env node
import '../base/no-telemetry.js';
import { Command } from 'commander';
import { messageOf } from '../base/errors.js';
import { redactUrls } from '../base/redact.js';
import { VERSION } from '../node/installation.js';
import { defineDataCommands } from './data-commands.js';
import { defineJobCommands } from './job-commands.js';
import { defineModelCommands } from './model-commands.js';
import { defineNodeCommands } from './node-commands.js';

// Each command is imported when it runs, so that none pays for the others at its start.

const program = new Command('ainode')
  .description('An AINode for Apache IoTDB: time-series models for SQL.')
  .version(VERSION)
  .showHelpAfterError('Add --help to see the usage.')
  .addHelpText(
    'after',
    '\nSettings come from conf/iotdb-ainode.properties under IOTDB_AINODE_HOME, or else under the installation.' +
      '\nA variable such as AIN_RPC_PORT overrides the setting of that name.',
  );

for (const define of [defineNodeCommands, defineModelCommands, defineDataCommands, defineJobCommands])
  define(program);

try {
  await program.parseAsync();
} catch (error) {
  console.error(`ainode: ${redactUrls(messageOf(error)).replace(/\s*\n\s*/g, ' ')}`);
  process.exitCode = 1;
}
// A daemon's channel or a client's socket may still be open. Output to a pipe is written first.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
