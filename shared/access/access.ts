/** What a process shows to be let in, and what it asks of others. All of it is plain data. */
import { isIP } from 'node:net';

export interface Access {
  /** For the HTTP API, for joining, and for links between workers. */
  token?: string | undefined;
  /** For `/metrics`, and nothing else. */
  metricsToken?: string | undefined;
  /** As PEM. With these, the process speaks only TLS. */
  tls?: { cert: string; key: string } | undefined;
  /** The authority that signed the others' certificates, as PEM, if the system does not trust it. */
  ca?: string | undefined;
  /** The name that the others' certificates must hold, if not that of their address. */
  serverName?: string | undefined;
}

/** Options for `http.request` or a WebSocket, towards another process of the cluster. */
export function connectionOptions({ token, ca, serverName }: Access): {
  headers: Record<string, string>;
  ca: string | undefined;
  servername?: string;
} {
  return {
    headers: token === undefined ? {} : { authorization: `Bearer ${token}` },
    ca,
    ...(serverName !== undefined && { servername: serverName }),
  };
}

export function isLoopback(host: string): boolean {
  const bare = host.toLowerCase().replace(/^\[(.*)\]$/, '$1');
  return bare === 'localhost' || bare === '::1' || (isIP(bare) === 4 && bare.startsWith('127.'));
}
