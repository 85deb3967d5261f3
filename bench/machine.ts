// What the speed benchmark asks of the operating system. The figures need Linux.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statfsSync } from "node:fs";
import { tmpdir, totalmem } from "node:os";

const GB = 1e9;
const TICK_MS = 10;
const IS_LINUX = existsSync("/proc/self/stat");

const EVICT = `
import os, sys
for folder, _, names in os.walk(sys.argv[1]):
    for name in names:
        try: file = os.open(os.path.join(folder, name), os.O_RDONLY)
        except OSError: continue
        os.posix_fadvise(file, 0, 0, os.POSIX_FADV_DONTNEED)
        os.close(file)`;

/** Writes out what the last contender left unsynced, so that the next does not pay for it. */
export function flushDisk(): void {
  if (IS_LINUX) execFileSync("sync", ["--file-system", tmpdir()]);
}

/** Takes a folder's files out of the kernel's page cache. Node has no call for this. */
export function evictFromMemory(folder: string): void {
  if (IS_LINUX) execFileSync("python3", ["-c", EVICT, folder]);
}

function readProcess(pid: string) {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, "utf8")
      .replace(/^.*\) /s, "")
      .split(" ");
    return [{ pid: Number(pid), parent: Number(fields[1]), ticks: Number(fields[11]) + Number(fields[12]) }];
  } catch {
    return [];
  }
}

/** The CPU time so far of this process's descendants and of the `others`, in milliseconds. */
export function serverCpuMs(others: number[]): number {
  const all = IS_LINUX ? readdirSync("/proc").filter(Number).flatMap(readProcess) : [];
  const pids = new Set([process.pid, ...others]);
  for (const pid of pids) for (const each of all) if (each.parent === pid) pids.add(each.pid);
  return all.reduce((sum, { pid, ticks }) => sum + (pid !== process.pid && pids.has(pid) ? ticks * TICK_MS : 0), 0);
}

function freeDisk(): number {
  const { bavail, bsize } = statfsSync(tmpdir());
  return bavail * bsize;
}

const start = { disk: freeDisk(), memory: process.availableMemory() };
const least = { ...start };

/** Ends the benchmark before the machine runs out of disk or memory. */
export function checkRoom(): void {
  least.disk = Math.min(least.disk, freeDisk());
  least.memory = Math.min(least.memory, process.availableMemory());
  if (least.disk < 3 * GB) throw new Error(`Less than 3 GB of disk is free in ${tmpdir()}. Try --scale 0.25.`);
  if (IS_LINUX && least.memory < totalmem() / 20) throw new Error("Less than 5% of the memory is free.");
}

export function mostUsed(): string {
  const used = (what: keyof typeof start): string => ((start[what] - least[what]) / GB).toFixed(1);
  return `${used("disk")} GB of disk and ${used("memory")} GB of memory`;
}
