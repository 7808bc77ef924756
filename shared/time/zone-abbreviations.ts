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

/** The offset that the abbreviation means, if the zone's clocks had it at that reading. It tells a repeated hour apart. */
export function offsetOfAbbreviation(abbreviation: string, localMs: number, zone: Zone): number | undefined {
  const offsets = OFFSETS_MS.get(abbreviation.toUpperCase());
  return offsets?.find((offsetMs) => zone.shows(localMs, offsetMs));
}
