import { execFileSync } from 'node:child_process';

/** Self-signed, for 127.0.0.1, in PEM. */
export function makeCertificate() {
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -days 1 -subj /CN=test';
  const options = { encoding: 'utf8', stdio: 'pipe' } as const;
  const both = execFileSync('openssl', [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], options);
  const [key, cert] = both.split(/(?=-----BEGIN CERTIFICATE)/);
  return { cert, key };
}
