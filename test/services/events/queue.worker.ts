import worker from "../../../src/worker.ts";

export * from "../../../src/worker.ts";

/** Selvedge, with an operator's consumer in the place of the collector's. It logs what it is given. */
export default {
  ...worker,
  async queue(batch, env, context) {
    if (!batch.queue.endsWith("-gc")) return worker.queue(batch, env, context);
    for (const { body } of batch.messages) console.log(`consumed ${JSON.stringify(body)}`);
  },
};
