/** Adds lists of counts, such as histograms, place by place. They may differ in length. */
export function addTallies(lists: readonly (readonly number[])[]): number[] {
  const sums: number[] = [];
  for (const list of lists) list.forEach((count, place) => (sums[place] = (sums[place] ?? 0) + count));
  return sums;
}
