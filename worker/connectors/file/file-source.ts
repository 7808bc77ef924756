/** The `file` source: a partition for each file. */
import type { PartitionId } from '../../../shared/batch/batch.js';
import type { SourceNodeOf } from '../../contracts/connectors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import type { Source } from '../../contracts/source.js';
import { namedFields } from '../../formats/text/readers.js';
import { Pace } from '../pace.js';
import { revealSecrets } from '../secrets.js';
import { formatOfFile } from './file-format.js';
import { type FilePosition, FileReader, type ReaderSetup } from './file-reader.js';
import { type FollowPosition, FollowReader, startOfFile } from './follow-reader.js';
import { FollowedFiles, RELIST_MS } from './followed-files.js';
import { type ListedFile, listFiles } from './list-files.js';

/** Each holds a descriptor. Beyond this, files that overlap in time take turns, which costs gzip dearly. */
const OPEN_FILES_MAX = 256;

type FileNode = SourceNodeOf<'file'>;

export async function createFileSource(node: FileNode, context: ConnectorContext): Promise<Source<FilePosition>> {
  return node.connector.follow ? followingSource(node, context) : boundedSource(node, context);
}

type SetUpReader = (partition: PartitionId, wake: () => void) => ReaderSetup;

function readerSetups(node: FileNode, context: ConnectorContext, pace: Pace): SetUpReader {
  const readers = new Set<FileReader>();
  return (partition, wake) => {
    const name = String(partition);
    const options = { ...node, format: node.format ?? formatOfFile(revealSecrets(name), namedFields(node)) };
    return { name, access: context.files, options, pace, readers, wake };
  };
}

async function boundedSource(node: FileNode, context: ConnectorContext): Promise<Source<FilePosition>> {
  const { path, rate } = node.connector;
  const list = (): Promise<ListedFile[]> => listFiles(context.files, path, false);
  const pace = new Pace(context.clock, rate);
  const setUp = readerSetups(node, context, pace);

  // A subtask's share of the rate is its share of the bytes, so that the shares add up and all end together.
  const unopened = new Map((rate === undefined ? [] : await list()).map(({ name, stats }) => [name, stats.size + 1]));
  const allBytes = [...unopened.values()].reduce((sum, bytes) => sum + bytes, 0);
  let ownBytes = 0;
  const claim = (name: string): void => {
    ownBytes += unopened.get(name) ?? 0;
    unopened.delete(name);
    if (rate !== undefined && node.parallelism > 1) pace.setRate((rate * Math.max(ownBytes, 1)) / allBytes);
  };

  return {
    openPartitionsMax: OPEN_FILES_MAX,
    listPartitions: async () => (await list()).map(({ name }) => name),
    open(partition: PartitionId, position, wake) {
      claim(String(partition));
      return new FileReader(setUp(partition, wake), position);
    },
    close: () => Promise.resolve(pace.close()),
  };
}

function followingSource(node: FileNode, context: ConnectorContext): Source<FollowPosition> {
  const { path, rate } = node.connector;
  const { clock, log } = context;
  const pace = new Pace(clock, rate);
  const setUp = readerSetups(node, context, pace);
  const files = new FollowedFiles(async () => {
    const listed = await listFiles(context.files, path, true);
    // Files are dealt in turn, so this many subtasks have one.
    if (rate !== undefined) pace.setRate(rate / Math.min(node.parallelism, Math.max(listed.length, 1)));
    return listed;
  }, clock);
  let hasListed = false;

  return {
    relistEveryMs: RELIST_MS,
    openPartitionsMax: OPEN_FILES_MAX,
    listingMemory: files,
    async listPartitions() {
      const names = await files.partitions();
      if (names.length === 0 && !hasListed) log.warn({ path }, 'There is no such file yet; waiting for one');
      hasListed = true;
      return names;
    },
    startOf: (names) => Promise.resolve(names.map((name) => startOfFile(files.listedAs(String(name))))),
    open(partition: PartitionId, position, wake) {
      const name = String(partition);
      const asks = { isSuperseded: () => files.isSuperseded(name), isRotated: () => files.isRotated(name) };
      return new FollowReader({ ...setUp(name, wake), clock, log, ...asks }, position);
    },
    close: () => Promise.resolve(pace.close()),
  };
}
