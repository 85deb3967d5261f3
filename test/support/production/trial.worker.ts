// Makes one call to a wrapped binding, so that the wrapper's own test can see what it refuses.
import { invocation, wrapEnv } from "./bindings.ts";
import production from "./worker.ts";

export * from "./worker.ts";

const text = (length: number) => "x".repeat(length);
const repeat = (count: number, call: (index: number) => unknown) =>
  Promise.all(Array.from({ length: count }, (_, index) => call(index)));

const TRIALS = {
  kvWrites: (env, count) => repeat(count, () => env.CACHE.put(`key-${count}`, "")),
  kvCalls: (env, count) => repeat(count, () => env.CACHE.get("key")),
  r2Writes: (env, count) => repeat(count, () => env.PIECES.put(`key-${count}`, "")),
  r2Deletes: (env, count) => env.PIECES.delete(Array.from({ length: count }, String)),
  messageBytes: (env, count) => env.GC_QUEUE.send(text(count)),
  batchBytes: (env, count) => env.GC_QUEUE.sendBatch(Array(4).fill({ body: text(count / 4) })),
  delay: (env, delaySeconds) => env.GC_QUEUE.send("", { delaySeconds }),
  rowBytes: (_, count, bare) => bare.CATALOG.getByName("trial").query("SELECT length(?)", [text(count)]),
};

export default {
  ...production,
  async fetch(request, env, context) {
    const [, route, name, count] = new URL(request.url).pathname.split("/");
    if (route !== "trial") return production.fetch(request, env, context);
    const trial = async () => TRIALS[name](wrapEnv(env), Number(count), env);
    return new Response(await invocation({}, trial).then(() => "allowed", String));
  },
};
