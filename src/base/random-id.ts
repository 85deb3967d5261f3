import { Buffer } from "node:buffer";

const POOL_BYTES = 1024;

/** Random digits that have not been given out yet. Fetching them costs as much for a thousand as for one. */
let pool = "";

/** That many random bytes, at most 1,024, in lower-case hex. */
export function randomId(bytes: number): string {
  if (pool.length < 2 * bytes) pool = Buffer.from(crypto.getRandomValues(new Uint8Array(POOL_BYTES))).toString("hex");
  const id = pool.slice(0, 2 * bytes);
  pool = pool.slice(2 * bytes);
  return id;
}
