import { Buffer } from "node:buffer";

/** That many random bytes, in lower-case hex. */
export function randomId(bytes: number): string {
  return Buffer.from(crypto.getRandomValues(new Uint8Array(bytes))).toString("hex");
}
