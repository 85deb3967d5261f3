import { rawRequest, startServer } from "../../support/index.ts";

/** A server whose Worker only passes calls on to its R2 bindings. */
export async function startContract(options) {
  const server = await startServer({ entry: "test/local/disk/contract.worker.ts", quiet: true, ...options });
  async function call(asked, body?: string | Uint8Array) {
    const headers = { "r2-call": encodeURIComponent(JSON.stringify(asked)) };
    return JSON.parse((await rawRequest(server.endpoint, { method: "POST", headers, body: body ?? "" })).text);
  }
  return {
    server,
    call,
    put: (key, body, options?, as?) => call({ method: "put", key, options, as }, body),
    get: (key, options?) => call({ method: "get", key, options }),
    head: (key) => call({ method: "head", key }),
    remove: (key) => call({ method: "delete", key }),
    list: (options) => call({ method: "list", options }),
  };
}

export const base64 = (data) => Buffer.from(data).toString("base64");
