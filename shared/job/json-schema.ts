/** The job document's JSON Schema, for editors and the OpenAPI description. */
import * as z from 'zod';
import { ID_PATTERN, jobOptions, NODE_SCHEMAS } from './schema/nodes.js';

/** It holds what can be said of each option alone. `planJob` checks the rest. */
export function jobJsonSchema(): Record<string, unknown> {
  const id = z.string().regex(ID_PATTERN);
  const document = jobOptions.extend({
    sources: z.record(id, NODE_SCHEMAS.sources).describe('By id, where records come from.'),
    steps: z.record(id, NODE_SCHEMAS.steps).optional().describe('By id, what is done with them.'),
    sinks: z.record(id, NODE_SCHEMAS.sinks).describe('By id, where they go.'),
  });
  return { title: 'Strandline job', ...z.toJSONSchema(document, { io: 'input' }) };
}
