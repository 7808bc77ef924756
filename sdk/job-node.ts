import { type GraphNode, misuse } from './graph.js';

/** A source, step or sink that has been added to a job. */
export class JobNode {
  /** Undefined for a union or a side output. */
  readonly #node: GraphNode | undefined;

  constructor(node: GraphNode | undefined) {
    this.#node = node;
  }

  /** Gives it the id that status, the HTTP API and savepoints use. Name every node that has state. */
  named(id: string): this {
    this.node('named()').id = id;
    return this;
  }

  /** Gives it a number of subtasks of its own, which a rescale leaves alone. */
  withParallelism(parallelism: number): this {
    this.node('withParallelism()').options.parallelism = parallelism;
    return this;
  }

  protected node(use: string): GraphNode {
    if (!this.#node) throw misuse(`A union or a side output is no step of its own, so it has no ${use}.`);
    return this.#node;
  }
}
