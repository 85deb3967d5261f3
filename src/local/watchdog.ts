import { ChildProcess, spawn } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import { basename } from "node:path";

// Its input is a pipe from the server, which the system closes however the server ends.
const WATCHDOG = `process.stdin.on("close", () => process.kill(Number(process.argv[1]), "SIGKILL")).resume()`;

function guard(child: ChildProcess): void {
  if (!basename(child.spawnfile).startsWith("workerd")) return;
  const watchdog = spawn(process.execPath, ["-e", WATCHDOG, String(child.pid)], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
    windowsHide: true,
  });
  watchdog.unref();
  child.once("exit", () => watchdog.kill("SIGKILL"));
}

let isWatching = false;

/**
 * Makes sure that no workerd outlives this process. Miniflare ends its child on an ordinary exit, but after a SIGKILL
 * the child would go on holding the port and the data. Miniflare does not tell its child's id, so Node is asked.
 */
export function guardWorkerd(): void {
  if (isWatching) return;
  isWatching = true;
  subscribe("child_process", (message) => {
    const child = message instanceof Object && "process" in message ? message.process : undefined;
    if (child instanceof ChildProcess) child.once("spawn", () => guard(child));
  });
}
