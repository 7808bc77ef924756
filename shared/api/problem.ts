import * as z from 'zod';

/** Every error of the HTTP API, as in RFC 9457. */
export const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.number().int(),
  detail: z.string().describe('The cause and the fix'),
  code: z.string().describe('Stable, such as JOB_NOT_FOUND'),
  errors: z
    .array(z.object({ path: z.string(), message: z.string() }))
    .optional()
    .describe('Of a refused job'),
});

export type Problem = z.infer<typeof problemSchema>;
