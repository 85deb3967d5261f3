/**
 * Calls `check` until it neither throws nor returns `false`, and returns its value. At the deadline its last failure is thrown.
 *
 * @example await eventually(async () => expect((await fetch(url)).status).toBe(403));
 */
export async function eventually<T>(
  check: () => T | Promise<T>,
  { timeout = 60_000, interval = 100 } = {},
): Promise<T> {
  const deadline = Date.now() + timeout;
  for (;;) {
    try {
      const value = await check();
      if (value === false) throw new Error(`Still false after ${timeout} ms: ${check}`);
      return value;
    } catch (error) {
      if (Date.now() >= deadline) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, interval));
  }
}
