import { UsageError } from './exit.js';

/** Checks a coordinator's address. `host:port` is short for `http://host:port`. */
export function httpUrl(text: string, flagName: string): string {
  const url = text.includes('://') ? text : `http://${text}`;
  if (/^https?:/i.test(url) && URL.canParse(url)) return url;
  throw new UsageError(`${flagName} must be an address such as http://127.0.0.1:7420, not "${text}".`);
}
