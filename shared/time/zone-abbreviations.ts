/** What `CET` or `CST` may stand for. Many stand for several offsets, so only a job's own zone can settle one. */
import type { Zone } from './zone.js';

const HOUR_MS = 3_600_000;

const BY_HOURS_AHEAD: [hours: number, abbreviations: string][] = [
  [-11, 'SST'],
  [-10, 'HST HAST'],
  [-9, 'AKST HDT HADT'],
  [-8, 'PST AKDT'],
  [-7, 'MST PDT'],
  [-6, 'CST MDT'],
  [-5, 'EST CDT CST COT PET ECT'],
  [-4, 'AST EDT CDT BOT CLT VET PYT AMT'],
  [-3.5, 'NST'],
  [-3, 'ADT ART BRT CLST PYST PYT UYT'],
  [-2.5, 'NDT'],
  [-2, 'BRST'],
  [-1, 'AZOT CVT'],
  [0, 'WET WEZ AZOST'],
  [1, 'CET MEZ MET BST IST WEST WESZ WAT'],
  [2, 'CEST MESZ MEST EET OEZ IST CAT SAST'],
  [3, 'EEST OESZ MSK IDT EAT TRT AST'],
  [3.5, 'IRST'],
  [4, 'GST MSD MSK AZT AMT GET'],
  [4.5, 'AFT IRDT'],
  [5, 'PKT UZT'],
  [5.5, 'IST'],
  [5.75, 'NPT'],
  [6, 'BST'],
  [6.5, 'MMT'],
  [7, 'ICT WIB'],
  [8, 'CST HKT SGT MYT PHT PST AWST WITA'],
  [9, 'JST KST WIT'],
  [9.5, 'ACST'],
  [10, 'AEST CHST PGT'],
  [10.5, 'ACDT'],
  [11, 'AEDT'],
  [12, 'NZST FJT'],
  [13, 'NZDT'],
];

const OFFSETS_MS = new Map<string, number[]>();
for (const [hours, abbreviations] of BY_HOURS_AHEAD) {
  for (const name of abbreviations.split(' ')) OFFSETS_MS.set(name, [...(OFFSETS_MS.get(name) ?? []), hours * HOUR_MS]);
}

/** Names of three letters that `Intl` takes for what everybody means by them. */
const PLAIN_NAMES = new Set('UTC UCT GMT CET MET EET WET CAT EAT HST JST PRC ROC ROK'.split(' '));

const LIKELY_MEANT: Partial<Record<string, string>> = {
  ACT: 'Australia/Sydney or America/Rio_Branco',
  ART: 'America/Argentina/Buenos_Aires',
  AST: 'America/Halifax or Asia/Riyadh',
  BST: 'Europe/London or Asia/Dhaka',
  CST: 'America/Chicago or Asia/Shanghai',
  ECT: 'America/Guayaquil or Europe/Paris',
  EST: 'America/New_York, or -05:00 for no summer time',
  IST: 'Asia/Kolkata, Europe/Dublin or Asia/Jerusalem',
  MST: 'America/Denver, or America/Phoenix for no summer time',
  NST: 'America/St_Johns',
  PST: 'America/Los_Angeles or Asia/Manila',
  SST: 'Pacific/Pago_Pago or Asia/Singapore',
};

/** For a zone that `Intl` knows: why it may not be the one that is meant. To `Intl`, `BST` is Bangladesh. */
export function zoneDoubt(zone: string): string | undefined {
  const name = zone.toUpperCase();
  if (!/^[A-Z]{3}$/.test(name) || PLAIN_NAMES.has(name)) return undefined;
  const taken = new Intl.DateTimeFormat('en-US', { timeZone: zone }).resolvedOptions().timeZone;
  const meant = LIKELY_MEANT[name] ?? taken;
  return `"${zone}" is an abbreviation, which here means ${taken} and may not be the zone that you mean. Write a name such as ${meant}`;
}

/** The offset that the abbreviation means, if the zone's clocks had it at that reading. It tells a repeated hour apart. */
export function offsetOfAbbreviation(abbreviation: string, localMs: number, zone: Zone): number | undefined {
  const offsets = OFFSETS_MS.get(abbreviation.toUpperCase());
  return offsets?.find((offsetMs) => zone.shows(localMs, offsetMs));
}
