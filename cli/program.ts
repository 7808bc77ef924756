/** Every command and flag. A command's code is loaded only when it is called, which keeps the start short. */
import { Command, type Option } from 'commander';
import packageJson from '../package.json' with { type: 'json' };
import { EXIT_WRONG_CALL } from './exit.js';
import { flag, share, tidyEnvironment, wholeNumber } from './flags.js';

interface Definition {
  /** Its name and arguments. */
  syntax: string;
  description: string;
  flags?: Option[];
  /** The module's default export is called with the arguments, and then the flags. */
  load: () => Promise<{ default: (...args: never[]) => Promise<void> }>;
}

const port = (description: string): Option => flag('--port <port>', description).argParser(wholeNumber(0, 65_535));
const workers = (count: number): Option =>
  flag('--workers <count>', 'worker processes to start').argParser(wholeNumber(1, 256)).default(count);
const logLevel = (level: string): Option =>
  flag('--log-level <level>', 'the least that is logged')
    .choices(['debug', 'info', 'warn', 'error', 'silent'])
    .default(level);

const advertise = flag('--advertise <host>', 'the name or address at which other workers reach this machine');
const files = flag('--files <folder>', "the folder that jobs' file paths resolve in, and cannot leave").default('.');
const json = flag('--json', 'print JSON');

const tokenFlags = [
  flag('--token <token>', "the cluster's token; other users of the machine can read a flag, so prefer the variable"),
  flag('--token-file <file>', 'a file that holds the token'),
];
const trustFlags = [
  flag('--tls-ca <file>', "the authority that signed the cluster's certificates, if the system does not trust it"),
  flag('--tls-server-name <name>', 'the name that those certificates hold, if not that of their address'),
];
const serverFlags = [
  flag('--host <address>', 'the address to listen on; any but loopback needs a token').default('127.0.0.1'),
  ...tokenFlags,
  flag('--metrics-token <token>', 'a second token, which opens /metrics alone'),
  flag('--metrics-token-file <file>', 'a file that holds the metrics token'),
  flag('--tls-cert <file>', 'speak only TLS, with this PEM certificate'),
  flag('--tls-key <file>', "the certificate's key"),
  ...trustFlags,
  logLevel('info'),
];
const coordinatorFlags = [
  port('the port of the HTTP API').default(7420),
  flag(
    '--data <location>',
    'where jobs and checkpoints are kept: a folder that every process can reach, or s3://bucket/folder',
  ).default('strandline-data'),
  flag('--no-code', 'refuse TypeScript jobs'),
];
const workerFlags = [
  flag('--threads <count>', 'the most threads that a job gets on a worker').argParser(wholeNumber(1, 1024)),
  flag('--job-memory <MB>', "the memory limit of each of a job's threads").argParser(wholeNumber(16, 2 ** 24)),
];
const clientFlags = [
  flag('--url <url>', "the coordinator's address").default('http://127.0.0.1:7420'),
  ...tokenFlags,
  ...trustFlags,
  json,
];

const local: Definition[] = [
  {
    syntax: 'init <data-file>',
    description: 'look at a CSV or JSON file, and print a job that counts it in windows',
    flags: [
      flag('--output <job-file>', 'write the job to this new file'),
      flag('--time-field <name>', 'the field with the event time, or several as date,time, if the guess is wrong'),
      flag('--time-format <format>', 'seconds, micros, nanos or a pattern, if the sample cannot tell'),
      flag('--time-zone <zone>', 'the zone of times that have no offset').default('UTC'),
      flag('--encoding <name>', "the file's encoding, if it is not Unicode or Windows-1252"),
    ],
    load: () => import('./commands/init.js'),
  },
  {
    syntax: 'run <job-file>',
    description: 'run a job to its end, on a cluster of its own',
    flags: [
      workers(1),
      flag('--trace', 'print each record as it arrives, and what became of it'),
      flag('--data <location>', 'keep checkpoints here, and resume from them if the run was interrupted'),
      port('serve the HTTP API and the web page on this port'),
      ...tokenFlags,
      ...workerFlags,
      logLevel('warn'),
    ],
    load: () => import('./commands/run.js'),
  },
  {
    syntax: 'validate <job-file>',
    description: 'check a job without running it',
    flags: [json],
    load: () => import('./commands/validate.js'),
  },
  {
    syntax: 'build <job-file>',
    description: 'turn a TypeScript job into a document that POST /v1/jobs takes, on standard output',
    flags: [],
    load: () => import('./commands/build.js'),
  },
];

const servers: Definition[] = [
  {
    syntax: 'cluster',
    description: 'run a coordinator and workers on this machine, until interrupted',
    flags: [workers(2), ...coordinatorFlags, advertise, files, ...workerFlags, ...serverFlags],
    load: () => import('./commands/cluster.js'),
  },
  {
    syntax: 'coordinator',
    description: 'run a coordinator',
    flags: [...coordinatorFlags, ...serverFlags],
    load: () => import('./commands/coordinator.js'),
  },
  {
    syntax: 'worker',
    description: 'run a worker',
    flags: [
      flag('--coordinator <url>', 'the coordinator to join').default('http://127.0.0.1:7420'),
      port('the port for other workers and /metrics; 0 takes any free one').default(0),
      advertise,
      files,
      ...workerFlags,
      ...serverFlags,
    ],
    load: () => import('./commands/worker.js'),
  },
];

/** Each also takes `clientFlags`. */
const clients: Definition[] = [
  {
    syntax: 'submit <job-file>',
    description: 'start a job, and print its id',
    flags: [flag('--from <savepoint>', "start from this savepoint's state")],
    load: () => import('./commands/submit.js'),
  },
  { syntax: 'jobs', description: 'list the jobs', load: () => import('./commands/jobs.js') },
  {
    syntax: 'status <job>',
    description: "show a job's state, counts and watermarks",
    load: () => import('./commands/status.js'),
  },
  {
    syntax: 'tail <job> [sink]',
    description: "print a results sink's rows, until the job ends",
    flags: [
      flag('--after <seq>', 'skip the rows up to this one').argParser(wholeNumber(0, 10 ** 15 - 1)),
      flag('--no-follow', 'print the rows that are there now, and end'),
      flag('--table', 'print the current rows that its changes add up to, and end').conflicts('after'),
      flag('--partial', 'with --table: print the rows that are kept, even if there were more').implies({ table: true }),
    ],
    load: () => import('./commands/tail.js'),
  },
  {
    syntax: 'explain <job>',
    description: "say why a job's earliest open window has not fired",
    load: () => import('./commands/explain.js'),
  },
  {
    syntax: 'trace <job>',
    description: 'print each record as it arrives, and what became of it',
    flags: [
      flag('--key <key>', 'only the records of this key; join the values of several fields with commas'),
      flag('--sample <share>', 'only this share of the records, such as 0.01').argParser(share),
      flag('--no-follow', 'print the rows that are there now, and leave the trace on for a minute'),
    ],
    load: () => import('./commands/trace.js'),
  },
  { syntax: 'cancel <job>', description: 'end a job at once', load: () => import('./commands/cancel.js') },
  {
    syntax: 'stop <job>',
    description: "end a job with a savepoint, and print the savepoint's id",
    flags: [flag('--drain', 'fire every open window first; the savepoint then cannot be restored')],
    load: () => import('./commands/stop.js'),
  },
  {
    syntax: 'savepoint <job>',
    description: "save a running job's state, and print the savepoint's id",
    load: () => import('./commands/savepoint.js'),
  },
  {
    syntax: 'rescale <job> [parallelism]',
    description: "change a job's parallelism, keeping its state",
    flags: [flag('--parallelism <count>', 'the same as the argument')],
    load: () => import('./commands/rescale.js'),
  },
];

export function createProgram(): Command {
  const program = new Command('strandline')
    .description(packageJson.description)
    .version(packageJson.version)
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT_WRONG_CALL))
    .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, 'strandline:')) })
    .hook('preSubcommand', (_, command) => tidyEnvironment(command));

  const addGroup = (heading: string, definitions: Definition[], sharedFlags: Option[] = []): void => {
    program.commandsGroup(heading);
    for (const { syntax, description, flags = [], load } of definitions) {
      const command = program.command(syntax).description(description);
      for (const option of [...flags, ...sharedFlags]) command.addOption(option);
      command.action(async (...args) => (await load()).default(...(args as never[])));
    }
  };
  addGroup('Jobs on this machine:', local);
  addGroup('Servers:', servers);
  addGroup("Clients of a cluster (<job> is a job's id or name):", clients, clientFlags);
  return program;
}
