/** Work that is often over at once, and then has no promise: making and awaiting one costs as much as a look-up. */
export type Step = Promise<void> | void;

/** Takes the `next` step when `first` is over. Unlike an async function, it throws if that fails at once. */
export const after = (first: Step, next: () => Step): Step => (first ? first.then(next) : next());
