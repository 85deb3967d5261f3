import { randomInt } from "node:crypto";
import { join } from "node:path";
import type { Keys } from "./clients.ts";
import { leftovers } from "./leftovers.ts";
import { run } from "./run.ts";
import { tempDir } from "./temp-dir.ts";

const SCRIPT = join(import.meta.dirname, "ceph-origin");

/** Starts a Ceph for this test file, on loopback. It needs two consecutive ports, picked below the ephemeral range. */
export async function startCeph(): Promise<
  Keys & { folder: string; stop(): Promise<unknown>; admin(...args: string[]): Promise<unknown> }
> {
  const folder = tempDir();
  const admin = async (...args) => (await run("radosgw-admin", ["-c", join(folder, "ceph.conf"), ...args])).json();
  const env = { CEPH_ORIGIN_GIB: process.env.CEPH_ORIGIN_GIB };
  const stop = () => run(SCRIPT, ["stop", folder]);
  leftovers.add(stop);
  for (let tries = 1; ; tries++) {
    const started = await run(SCRIPT, ["start", folder, String(randomInt(20_000, 30_000))], { env });
    if (tries === 5 || !started.stderr.includes("is in use")) return { ...started.json(), folder, stop, admin };
  }
}
