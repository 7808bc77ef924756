// The image's health check, for a coordinator or a worker.
const { STRANDLINE_PORT, STRANDLINE_TLS_CERT } = process.env;
const { get } = await import(STRANDLINE_TLS_CERT ? 'node:https' : 'node:http');

// The certificate names the host as others see it, and nothing secret is sent.
const request = { host: '127.0.0.1', port: STRANDLINE_PORT, path: '/healthz', rejectUnauthorized: false };
get(request, ({ statusCode }) => process.exit(statusCode === 200 ? 0 : 1)).on('error', () => process.exit(1));
