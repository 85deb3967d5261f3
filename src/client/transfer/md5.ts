import { md5 as portableMd5 } from "@noble/hashes/legacy.js";
import { hex } from "@scure/base";

export interface Hash {
  update(bytes: Uint8Array): Hash;
  digest(): Uint8Array;
}

interface Host {
  crypto: unknown;
  process?: { getBuiltinModule?(name: "node:crypto"): { createHash(algorithm: "md5"): Hash } | undefined };
}

/** Web Crypto has no MD5. Node's is loaded at run time, so that bundlers see no import of it. */
export function md5(): Hash {
  const host: Host = globalThis;
  try {
    return host.process?.getBuiltinModule?.("node:crypto")?.createHash("md5") ?? portableMd5.create();
  } catch {
    // A Node in FIPS mode refuses MD5.
    return portableMd5.create();
  }
}

export function md5Hex(bytes: Uint8Array): string {
  return hex.encode(md5().update(bytes).digest());
}

/** A multipart object's ETag, from its parts' MD5s. */
export function multipartEtag(parts: readonly string[]): string {
  return `${md5Hex(hex.decode(parts.join("")))}-${parts.length}`;
}
