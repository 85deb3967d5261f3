/** How to stop each server that is still running, so that a failed test leaves none behind. */
export const leftovers = new Set<() => Promise<unknown>>();

export async function stopLeftovers() {
  const stops = [...leftovers];
  leftovers.clear();
  await Promise.all(stops.map((stop) => stop()));
}
