/** Whether a stream's rows can be replaced or taken back, and by what key. */

export interface Changelog {
  /**
   * - `append`: rows only come.
   * - `upsert`: a window that fires again means its new row to replace the old one. Readers take the rows as appended,
   *   except a sink that writes by key. That alone is also sent deletions, for sessions that have merged into another.
   * - `retract`: an updating stream. A row is taken back by a deletion that repeats all of it.
   */
  mode: 'append' | 'upsert' | 'retract';
  /** The fields that name a row, so that no two current rows share them. Undefined if none are known to. */
  key: readonly string[] | undefined;
  /** Where rows merge, as sessions do: which fields can still find a row that has been replaced. */
  merging?: Merging | undefined;
  /** Why a key may come again with no deletion before it, as a clause. Whatever adds rows up then counts it twice. */
  repeats?: string | undefined;
  /** The steps whose updates it carries. */
  origins?: readonly string[] | undefined;
  /** One of those whose updates come by two ways, so that an insertion can overtake the deletion before it. */
  reunited?: string | undefined;
  /** Some of their rows may have been left out on the way. */
  isFiltered?: boolean | undefined;
}

interface Merging {
  /** The fields by which a deletion names the row that has been replaced. */
  foundBy: readonly string[];
  /** The same in a row as in all that it replaces. */
  stable: readonly string[];
  /** Those that a deletion does not repeat. Undefined once a step may have copied them to any other field. */
  moving: readonly string[] | undefined;
}

export const APPEND_ONLY: Changelog = { mode: 'append', key: undefined };

/** After a step that makes other records of the rows. `nameAfter` says what became of a field, if it is still there. */
export function reshaped(changelog: Changelog, nameAfter: (field: string) => string | undefined): Changelog {
  const { key, merging } = changelog;
  const renamed = key?.map(nameAfter);
  const isIntact = merging?.foundBy.every((field) => nameAfter(field) === field);
  return {
    ...changelog,
    key: renamed?.every((field) => field !== undefined) ? renamed : undefined,
    merging: merging && { ...merging, moving: isIntact ? merging.moving : undefined },
  };
}

export function filtered(changelog: Changelog): Changelog {
  return changelog.mode === 'retract' ? { ...changelog, isFiltered: true } : changelog;
}

/** Two streams may hold the same key, so their union has none. */
export function unionChangelog(changelogs: readonly Changelog[]): Changelog {
  if (changelogs.length === 1) return changelogs[0]!;
  const mode = (['retract', 'upsert'] as const).find((mode) => changelogs.some((each) => each.mode === mode));
  const [first, ...others] = changelogs.flatMap(({ merging }) => merging ?? []);
  const merging = others.reduce<Merging | undefined>(
    (all, { foundBy, stable, moving }) => ({
      foundBy: [...new Set([...foundBy, ...all!.foundBy])],
      stable: stable.filter((field) => all!.stable.includes(field)),
      moving: moving && all!.moving && [...new Set([...moving, ...all!.moving])],
    }),
    first,
  );
  const origins = changelogs.flatMap((each) => each.origins ?? []);
  const twice = origins.find((origin, index) => origins.indexOf(origin) < index);
  return {
    mode: mode ?? 'append',
    key: undefined,
    merging,
    repeats: changelogs.find(({ repeats }) => repeats)?.repeats,
    origins: [...new Set(origins)],
    reunited: twice ?? changelogs.find(({ reunited }) => reunited)?.reunited,
  };
}
