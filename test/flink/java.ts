/** Builds the Maven project beside this file. Paths are relative to the project's root, where npm runs its scripts. */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';

const POM = 'test/flink/pom.xml';
const BUILD = resolve('.cache/flink');

let classpath: string | undefined;

export function flinkVersion(): string {
  return /<flink\.version>(.+?)</.exec(readFileSync(POM, 'utf8'))![1]!;
}

/** The arguments with which `java` runs one of the project's classes. The first call builds them. */
export function javaArguments(mainClass: string): string[] {
  classpath ??= build();
  return ['-cp', classpath, `strandline.${mainClass}`];
}

function build(): string {
  const maven = spawnSync('mvn', ['--batch-mode', '--quiet', '--file', POM, 'compile'], { encoding: 'utf8' });
  if (maven.error) throw new Error('Running Flink needs Maven and JDK 17 or later on the PATH', { cause: maven.error });
  if (maven.status !== 0) throw new Error(`Maven could not build ${POM}:\n${maven.stdout}${maven.stderr}`);
  return `${BUILD}/classes${delimiter}${readFileSync(`${BUILD}/classpath.txt`, 'utf8')}`;
}
