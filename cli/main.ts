#!/usr/bin/env node
/** The `strandline` program. */
import { exit, reportError, watchOutput } from './exit.js';
import { createProgram } from './program.js';

watchOutput();
try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = reportError(error);
}
await exit();
