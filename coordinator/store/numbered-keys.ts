/** Keys that end in a number, padded so that they sort by it. */

export function numberedKey(folder: string, number: number): string {
  return `${folder}/${String(number).padStart(12, '0')}`;
}

/** The numbers of those keys that lie directly in `folder`, in the keys' order. Other files are passed over. */
export function numbersIn(folder: string, keys: readonly string[]): number[] {
  return keys.flatMap((key) => {
    const number = Number(key.slice(folder.length + 1));
    return Number.isInteger(number) && numberedKey(folder, number) === key ? [number] : [];
  });
}
