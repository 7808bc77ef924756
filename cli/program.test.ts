import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createProgram } from './program.js';

const { commands } = createProgram();
const flags = commands.flatMap((command) => command.options);

test('every flag has the variable that its name suggests', () => {
  for (const { long, envVar } of flags)
    expect(envVar).toBe(`STRANDLINE_${long.slice(2).replaceAll('-', '_').toUpperCase()}`);
});

test('the manual names every command and flag', () => {
  const manual = readFileSync(new URL('../docs/command-line.md', import.meta.url), 'utf8');
  const names = [...commands.map((command) => command.name()), ...flags.map((flag) => flag.long)];
  expect(names.filter((name) => !new RegExp(`\`${name}[\` ]`).test(manual))).toEqual([]);
});
