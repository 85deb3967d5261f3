import proxy from "./proxy.ts";

/** The plain proxy in the edge model, which has no setting for its origin. */
export default {
  async fetch(request: Request) {
    const body = request.body && (await request.arrayBuffer());
    const ORIGIN = JSON.parse(request.headers.get("x-origin"));
    return proxy.fetch({ url: request.url, method: request.method, body }, { ORIGIN });
  },
};
