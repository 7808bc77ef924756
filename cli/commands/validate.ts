import { planJob } from '../../shared/job/plan-job.js';
import { readJobFile } from '../job-file.js';
import { printAnswer } from '../show/output.js';
import { showNodeType } from '../show/status.js';
import { plainText, showTable, showWarnings } from '../show/text.js';

export default async function validate(path: string, flags: { json?: boolean }): Promise<void> {
  const plan = planJob(await readJobFile(path));
  const { name, guarantee, warnings } = plan;
  // Connectors' options stay out, as they may hold passwords.
  const nodes = plan.nodes.map((node) => ({
    id: node.id,
    type: showNodeType(node.type, 'connector' in node ? node.connector.type : undefined),
    parallelism: node.parallelism,
    inputs: node.inputs.map(({ from, port }) => (port === 'out' ? from : `${from}.${port}`)),
  }));
  const table = showTable(
    ['NODE', 'TYPE', 'SUBTASKS', 'INPUT'],
    nodes.map((node) => [node.id, node.type, node.parallelism, node.inputs.join(', ')]),
  );
  const verdict = [`${plainText(name)} is valid. Guarantee: ${guarantee}.`, ...showWarnings(warnings)].join('\n');
  printAnswer(flags, { name, guarantee, warnings, nodes }, `${verdict}\n\n${table}`);
}
