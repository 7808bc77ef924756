import { connect, findJob, type ClientFlags } from '../connect.js';
import { showExplanation } from '../show/explanation.js';
import { printAnswer } from '../show/output.js';

export default async function explain(job: string, flags: ClientFlags): Promise<void> {
  const client = connect(flags);
  const explanation = await client.explain((await findJob(client, job)).id);
  printAnswer(flags, explanation, showExplanation(explanation));
}
