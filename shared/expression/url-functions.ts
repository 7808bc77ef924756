/**
 * The parts of a URL, as they are written. `URL` would not do: it refuses the bare paths of an access log, takes
 * `//xmlrpc.php` for a host, and turns `/a/../etc` into `/etc`, which hides what was asked for.
 */
import { UNDECLARED_TEXT } from '../types/field-type.js';
import type { BuiltIn } from './built-in.js';
import { choice } from './setting.js';

type Part = (url: string) => string | undefined;

const REQUEST_LINE = /^[A-Z]+ (.*) HTTP\/[\d.]+$/;
/** A scheme and an authority, or else `host:443` as a proxy logs it, or else a scheme alone, as `mailto:` is. */
const START = /^(?:([a-z][a-z\d+.-]*):\/\/([^/?#]*)|((?:[\w.-]+|\[[\da-f:.]+\]):\d+)(?=[/?#]|$)|([a-z][a-z\d+.-]*):)?/i;
const HOST_AND_PORT = /^(\[[^\]]*\]|[^:]*)(?::(\d+)$)?/;

function before(text: string, mark: string): string {
  const at = text.indexOf(mark);
  return at < 0 ? text : text.slice(0, at);
}

function after(text: string, mark: string): string | undefined {
  const at = text.indexOf(mark);
  return at < 0 ? undefined : text.slice(at + 1);
}

const scheme: Part = (url) => {
  const start = START.exec(url)!;
  return (start[1] ?? start[4])?.toLowerCase();
};
const authority: Part = (url) => {
  const start = START.exec(url)!;
  return start[2] ?? start[3];
};
const query: Part = (url) => after(before(url, '#'), '?');

/** `read` is given what stands before and after the authority's last `@`. */
function ofAuthority(read: (userInfo: string | undefined, server: string) => string | undefined): Part {
  return (url) => {
    const whole = authority(url);
    if (whole === undefined) return undefined;
    const at = whole.lastIndexOf('@');
    return read(at < 0 ? undefined : whole.slice(0, at), whole.slice(at + 1));
  };
}

const PART = choice<Part>(
  {
    protocol: scheme,
    authority,
    userInfo: ofAuthority((userInfo) => userInfo),
    host: ofAuthority((_, server) => HOST_AND_PORT.exec(server)![1]),
    port: ofAuthority((_, server) => HOST_AND_PORT.exec(server)![2]),
    path: (url) => before(before(url, '#'), '?').slice(START.exec(url)![0].length),
    query,
    fragment: (url) => after(url, '#'),
  },
  'a part of a URL',
  'parts',
);

function urlPart(text: string, part: Part): string | null {
  return part(REQUEST_LINE.exec(text)?.[1] ?? text.trim()) ?? null;
}

function urlParam(text: string, name: string): string | null {
  const parameters = urlPart(text, query);
  return parameters === null ? null : new URLSearchParams(parameters).get(name);
}

export const URL_FUNCTIONS: Record<string, BuiltIn> = {
  urlPart: { parameters: ['text', PART], returns: UNDECLARED_TEXT, call: urlPart },
  urlParam: { parameters: ['text', 'text'], returns: UNDECLARED_TEXT, call: urlParam },
};
