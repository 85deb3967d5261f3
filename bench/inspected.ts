import { EventEmitter, once } from "node:events";
import { readBindings } from "../src/local/bindings.ts";
import { createProject } from "../src/local/first-project.ts";
import { leftovers } from "../test/support/leftovers.ts";
import { startWorker } from "./servers.ts";

const ANSWER_MS = 30_000;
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
  const answers = new EventEmitter();
  socket.addEventListener("message", ({ data }) => {
    const answer = JSON.parse(String(data));
    answers.emit(String(answer.id), answer);
  });
  let id = 0;
  const inspect = async (method: string, params = {}) => {
    socket.send(JSON.stringify({ id: ++id, method, params }));
    const [{ result, error }] = await once(answers, String(id), { signal: AbortSignal.timeout(ANSWER_MS) });
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  };
  return { inspect, keys: await createProject({ endpoint: direct, adminToken: SECRETS.ADMIN_TOKEN }, "bench") };
}
