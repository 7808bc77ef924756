/** A real server for a test file: a local process, or a container if a setting names an image. */
import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { eventually } from '../support/processes.js';

const START_TIMEOUT_MS = 180_000;

export interface Server {
  /** As after a crash: it is given no time to tidy up. Resolves when it is ready again. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

interface LocalServer {
  command: string[];
  options?: SpawnOptions;
  /** What it prints when it is ready. */
  ready: RegExp;
  crashSignal: NodeJS.Signals;
}

export async function startProcess({ command, options, ready, crashSignal }: LocalServer): Promise<Server> {
  let stop: () => Promise<void>;
  const start = async () => {
    const child = spawn(command[0]!, command.slice(1), { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
    const ended = once(child, 'close');
    const crash = () => child.kill(crashSignal);
    process.once('exit', crash);
    stop = async () => {
      process.off('exit', crash);
      crash();
      await ended;
    };
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
    await eventually(() => {
      if (ready.test(output)) return;
      throw Object.assign(new Error(`${command[0]} did not start:\n${output}`), { final: child.exitCode !== null });
    }, START_TIMEOUT_MS);
  };
  await start();
  return { restart: () => stop().then(start), stop: () => stop() };
}

interface ContainerServer {
  image: string;
  /** Each is published under its own number, so that it is the same after a restart. */
  ports: number[];
  environment?: Record<string, string>;
  /** By path within the container, the text. */
  files?: Record<string, string>;
  command: string[];
  /** Throws until the server is ready. */
  check(): Promise<unknown>;
}

export async function startContainer({
  image,
  ports,
  environment = {},
  files = {},
  command,
  check,
}: ContainerServer): Promise<Server> {
  const { GenericContainer } = await import('testcontainers');
  const container = await new GenericContainer(image)
    .withExposedPorts(...ports.map((port) => ({ container: port, host: port })))
    .withEnvironment(environment)
    .withCopyContentToContainer(Object.entries(files).map(([target, content]) => ({ target, content })))
    .withCommand(command)
    .withStartupTimeout(START_TIMEOUT_MS)
    .start();
  await eventually(check, START_TIMEOUT_MS);
  return {
    async restart() {
      await container.restart({ timeout: 0 });
      await eventually(check, START_TIMEOUT_MS);
    },
    stop: async () => void (await container.stop()),
  };
}
