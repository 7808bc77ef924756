// Submits the demo job on a cluster's first start. Once cancelled, it stays away.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { Client } from 'strandline/client';

const MARK = '/files/.demo-submitted';

if (!existsSync(MARK)) {
  const { STRANDLINE_URL: url, STRANDLINE_TOKEN_FILE: tokenFile } = process.env;
  const client = new Client({ url, token: readFileSync(tokenFile, 'utf8') });
  const isSubmitted = (await client.jobs()).some((job) => job.name === 'demo');
  if (!isSubmitted) await client.submit(readFileSync(new URL('demo.yaml', import.meta.url), 'utf8'));
  writeFileSync(MARK, '');
}
