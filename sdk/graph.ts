/** The nodes that a job's function has added so far, and the document that they come to. */
import { StrandlineError } from '../shared/errors.js';
import type { BuiltJob, NodeFunctions } from '../shared/job/code.js';
import type { Port } from '../shared/job/node.js';

export type Functions = Omit<NodeFunctions, 'declaration'>;

export interface Output {
  node: GraphNode;
  port: Port;
}

/** By the option that names them: `input`, or `left` and `right`. The outputs of one side are a union. */
export type Sides = Readonly<Record<string, readonly Output[]>>;

export interface GraphNode {
  section: 'sources' | 'steps' | 'sinks';
  /** Its id unless it is named: this word, and a number if there are several. */
  kind: string;
  id?: string;
  sides: Sides;
  options: Record<string, unknown>;
  functions: NodeFunctions;
}

export function misuse(message: string): StrandlineError {
  return new StrandlineError('INVALID_JOB', message, { fatal: true });
}

/** For JavaScript, where no compiler has checked it. */
export function needFunction<F>(value: F, what: string): F {
  if (typeof value !== 'function') throw misuse(`${what} must be a function.`);
  return value;
}

export function needMethods(owner: unknown, names: readonly string[], what: string): void {
  for (const name of names) needFunction((owner as Record<string, unknown> | undefined)?.[name], `${what}'s ${name}`);
}

export class Graph {
  readonly #nodes: GraphNode[] = [];

  add(
    section: GraphNode['section'],
    kind: string,
    sides: Sides,
    options: object,
    functions: Functions = {},
  ): GraphNode {
    const node = {
      section,
      kind,
      sides,
      options: { ...options },
      functions: { ...functions, declaration: new Error() },
    };
    this.#nodes.push(node);
    return node;
  }

  build(jobOptions: object): BuiltJob {
    const ids = this.#assignIds();
    const sections: Record<GraphNode['section'], [string, object][]> = { sources: [], steps: [], sinks: [] };
    const nameOf = ({ node, port }: Output): string => (port === 'out' ? ids.get(node)! : `${ids.get(node)}.${port}`);
    for (const node of this.#nodes) {
      const inputs = Object.entries(node.sides).map(([option, outputs]) => [option, outputs.map(nameOf)] as const);
      sections[node.section].push([ids.get(node)!, { ...node.options, ...Object.fromEntries(inputs) }]);
    }
    const nodes = Object.entries(sections).map(([section, entries]) => [section, Object.fromEntries(entries)] as const);
    return {
      document: { ...jobOptions, ...Object.fromEntries(nodes) },
      functions: new Map(this.#nodes.map((node) => [ids.get(node)!, node.functions])),
    };
  }

  /** Savepoints find state by id, so each kind is numbered on its own: adding a map renames no window. */
  #assignIds(): Map<GraphNode, string> {
    const ids = new Map<GraphNode, string>();
    const taken = new Set<string>();
    const give = (node: GraphNode, id: string): void => {
      if (taken.has(id)) throw misuse(`Two nodes are named "${id}". Ids are unique across the job.`);
      taken.add(id);
      ids.set(node, id);
    };
    const number = (node: GraphNode, stem: string): void => {
      let id = stem;
      for (let count = 2; taken.has(id); count++) id = `${stem}-${count}`;
      give(node, id);
    };
    for (const node of this.#nodes) if (node.id !== undefined) give(node, node.id);
    for (const node of this.#nodes) if (!ids.has(node)) number(node, node.kind);
    return ids;
  }
}
