/**
 * Lets the isolate's other requests run. Awaiting a promise does not, if its data is at hand. Callers pause after a
 * count of items or bytes, because on Cloudflare the clock stands still while code computes.
 */
export function pause(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, 0));
}

/**
 * Gives a function to await after each piece of work, with its amount. It pauses each time the total passes `slice`.
 *
 * @example const worked = pauseEvery(4 * MIB); for (const chunk of chunks) await worked(hash(chunk).length);
 */
export function pauseEvery(slice: number): (amount: number) => Promise<void> | undefined {
  let done = 0;
  return (amount) => {
    done += amount;
    if (done < slice) return undefined;
    done = 0;
    return pause();
  };
}
