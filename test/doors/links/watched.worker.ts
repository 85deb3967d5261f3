import { requestUrl } from "../../../src/base/http/url.ts";
import { platformOf } from "../../../src/base/platform.ts";
import { linkDoor } from "../../../src/doors/links/door.ts";
import { RequestContext } from "../../../src/doors/request-context.ts";
import worker from "../../../src/worker.ts";

export * from "../../../src/worker.ts";

let calls: string[] = [];

function watched<T extends object>(name: string, binding: T): T {
  return new Proxy(binding, {
    get(target, method) {
      return (...args: unknown[]) => {
        calls.push(`${name}.${String(method)}`);
        return target[method](...args);
      };
    },
  });
}

Object.defineProperty(globalThis, "caches", { value: watched("caches", caches) });

/** The Worker, whose link door also tells of its trace and of each call to a binding or the Cache API. */
export default {
  ...worker,
  async fetch(request, env, context) {
    const url = requestUrl(request);
    if (!/^\/(s|raw)\//.test(url.path)) return worker.fetch(request, env, context);
    const bindings = Object.entries(env).map(([name, value]) => [
      name,
      typeof value === "object" ? watched(name, value) : value,
    ]);
    const platform = { ...platformOf(env, context), env: Object.fromEntries(bindings) };
    const exchange = new RequestContext(request, url, "ID", "link", platform);
    calls = [];
    await (await linkDoor(exchange)).arrayBuffer();
    const { bucket, principal, ...trace } = exchange.trace;
    return Response.json({ calls, ...trace, bucket: bucket?.name, principal: principal?.fingerprint });
  },
};
