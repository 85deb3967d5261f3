import { readFileSync } from "node:fs";

const read = (path: string): string => readFileSync(`/proc/${path}`, "utf8");

/** The CPU time so far, in ms, of the main thread of each workerd that this process has started. Linux only. */
export function workerdCpuMs(): number {
  const children = read(`self/task/${process.pid}/children`).split(" ").filter(Boolean);
  const servers = children.filter((pid) => read(`${pid}/comm`).startsWith("workerd"));
  if (servers.length === 0) throw new Error("No workerd is running.");
  return servers.reduce((sum, pid) => sum + Number.parseInt(read(`${pid}/schedstat`), 10) / 1e6, 0);
}
