/** The warning of a step that is given the deletion of a row that it does not hold. */

export function unmatchedDeletion(consequence: string, hasTtl: boolean): string {
  const forgotten = hasTtl ? 'its ttl had forgotten the key, or ' : '';
  return (
    `It was told to take back a row that it does not hold, and ignored that, so ${consequence}. ` +
    `Either ${forgotten}it joined the job after that row had passed, or a function before it answers differently for the same record.`
  );
}
