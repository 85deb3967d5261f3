import { once } from "node:events";
import { readBindings } from "../src/cli/serve/bindings.ts";
import { createProject } from "../src/cli/serve/first-project.ts";
import { leftovers } from "../test/support/leftovers.ts";
import { startWorker } from "./servers.ts";

const SECRETS = {
  SEALING_KEY: "a-sealing-key-that-only-benchmarks-use",
  ADMIN_TOKEN: "an-admin-token-that-only-benchmarks-use",
};

/** Selvedge with default settings, and a way to call V8's inspector in its isolate, which its Durable Objects share. */
export async function startInspected(vars = {}) {
  const { worker } = await readBindings();
  const options = {
    ...worker,
    name: "selvedge",
    bindings: { ...SECRETS, ...vars },
    inspectorPort: 0,
    unsafeInspectorProxy: true,
  };
  const { direct, miniflare } = await startWorker("src/worker.ts", options);
  const socket = new WebSocket(new URL("selvedge", await miniflare.getInspectorURL()), {
    headers: { origin: "http://localhost" },
  });
  await once(socket, "open");
  leftovers.add(async () => socket.close());
  const waiting = new Map<number, (result: unknown) => void>();
  socket.addEventListener("message", ({ data }) => {
    const { id, result } = JSON.parse(String(data));
    waiting.get(id)?.(result);
  });
  const inspect = (method: string, params = {}) =>
    new Promise((resolve) => {
      waiting.set(waiting.size + 1, resolve);
      socket.send(JSON.stringify({ id: waiting.size, method, params }));
    });
  return { inspect, keys: await createProject({ endpoint: direct, adminToken: SECRETS.ADMIN_TOKEN }, "bench") };
}
