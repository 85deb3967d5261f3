import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { HANDOVER_MS } from "./data-folder.ts";
import { CliError } from "./failure.ts";
import { systemCode } from "./text-file.ts";

export const LOOPBACK = "127.0.0.1";

async function tryPort(port: number): Promise<string | undefined> {
  const server = createServer((socket) => socket.destroy()).listen(port, LOOPBACK);
  try {
    await once(server, "listening");
    await once(server.close(), "close");
    return undefined;
  } catch (error) {
    return systemCode(error) ?? String(error);
  }
}

export function portInUse(port: number): CliError {
  return new CliError(
    `Port ${port} is already in use by another program. Stop it, or choose another port with --port (0 takes any free one).`,
  );
}

/** Explains why a port is unavailable. workerd would only print a stack trace. */
export async function checkPort(port: number): Promise<void> {
  const deadline = Date.now() + HANDOVER_MS;
  let fault = await tryPort(port);
  while (fault === "EADDRINUSE" && Date.now() < deadline) {
    await sleep(50);
    fault = await tryPort(port);
  }
  if (fault === "EADDRINUSE") throw portInUse(port);
  if (fault) throw new CliError(`Cannot listen on port ${port} (${fault}). Choose another, above 1023, with --port.`);
}
