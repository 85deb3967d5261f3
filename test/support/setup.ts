import { afterAll, expect, vi } from "vitest";
import { stopLeftovers } from "./leftovers.ts";
import { forgetHome } from "./run.ts";

// Vitest compares bytes one by one, at about a second a megabyte. Anything but a plain match is still left to it.
expect.addEqualityTesters([
  (a, b) => (a instanceof Uint8Array && a.constructor === b?.constructor && Buffer.compare(a, b) === 0) || undefined,
]);

// The next file runs in the same process.
afterAll(async () => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
  vi.unstubAllEnvs();
  await stopLeftovers();
  forgetHome();
});
