import { randomUUID } from "node:crypto";
import { mkdir, readdir, rm, stat, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import { join } from "node:path";
import { SelvedgeError } from "../errors.ts";
import { unlessMissing } from "./job-store.ts";

const HEARTBEAT_MS = 10_000;
/** A lock expires after this long, in case its holder ran on another machine or its process ID has been reused. */
const STALE_MS = 60_000;
const ownClaims = new Set<string>();

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return error instanceof Error && "code" in error && error.code === "EPERM";
  }
}

async function isLive(folder: string, claim: string, host: string): Promise<boolean> {
  const [pid, , claimHost] = claim.split("+");
  const beat = (await stat(join(folder, claim)).catch(unlessMissing))?.mtimeMs ?? 0;
  if (Date.now() - beat > STALE_MS) return false;
  if (claimHost !== host) return true;
  // A container's program has the same process ID at each start.
  return Number(pid) === process.pid ? ownClaims.has(claim) : isRunning(Number(pid));
}

/**
 * Lets one process at a time run a queue, and returns the function that unlocks it. Each process first writes its
 * claim and then looks for other claims, so two can both fail but never both get the lock.
 */
export async function lockRunner(queueFolder: string): Promise<() => Promise<void>> {
  const folder = join(queueFolder, "runners");
  const host = encodeURIComponent(hostname());
  const own = [process.pid, randomUUID(), host].join("+");
  const beat = (): Promise<void> => writeFile(join(folder, own), "");
  await mkdir(folder, { recursive: true });
  ownClaims.add(own);
  await beat();
  const heartbeat = setInterval(() => beat().catch(() => {}), HEARTBEAT_MS).unref();
  const release = async (): Promise<void> => {
    clearInterval(heartbeat);
    ownClaims.delete(own);
    await rm(join(folder, own), { force: true });
  };
  for (const claim of await readdir(folder)) {
    if (claim === own) continue;
    if (await isLive(folder, claim, host)) {
      await release();
      const [pid, , where] = claim.split("+");
      throw new SelvedgeError(
        "QueueLocked",
        `Process ${pid} on ${where} is running this queue, and will upload what you add.`,
      );
    }
    await rm(join(folder, claim), { force: true });
  }
  return release;
}
