/** Tells the user what a reader passed over or assumed, on standard error so that the result stays clean. */
export function printNotes({ notes = [] }: { notes?: readonly string[] }): void {
  for (const note of notes) process.stderr.write(`colorcdn: note: ${note}\n`);
}
