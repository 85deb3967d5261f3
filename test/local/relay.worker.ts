// A Worker that passes what it is given to a queue or the resolver, and logs each delivery and scheduled run.
import { DurableObject } from "cloudflare:workers";

export class Catalog extends DurableObject {}
export class Registry extends DurableObject {}
export class UploadTracker extends DurableObject {}
export class Ledger extends DurableObject {}
export class Collector extends DurableObject {}

export default {
  async fetch(request, env) {
    const { pathname } = new URL(request.url);
    if (pathname === "/send") await env.EVENT_QUEUE.sendBatch((await request.json()).map((body) => ({ body })));
    if (pathname === "/send-one") {
      const { body, options } = await request.json();
      const refusal = await env.EVENT_QUEUE.send(body, options).then(() => undefined, String);
      if (refusal) return new Response(refusal, { status: 400 });
    }
    if (pathname === "/resolve") return fetch(env.DNS_RESOLVER_URL, { method: "POST", body: await request.bytes() });
    return Response.json({
      endpoint: "",
      region: "",
      projectId: "",
      name: "",
      accessKeyId: "",
      secretAccessKey: "",
      accessGrant: "",
    });
  },
  scheduled({ cron }) {
    console.log(`cron ${cron}`);
  },
  queue({ messages }, env) {
    console.log(`batch ${messages.length}`);
    for (const message of messages) {
      const { name, retryIn, delaySeconds } = message.body;
      console.log(`${name} ${message.attempts} ${env.REGION}`);
      if (retryIn === env.REGION) message.retry({ delaySeconds });
      else if (name === "throws" && message.attempts === 1) throw new Error("on purpose");
      else message.ack();
    }
  },
};
