import { beforeAll } from "vitest";
import { startOrigin } from "../../support/origin.ts";
import { storeContract } from "./contract.ts";

let origin;
beforeAll(async () => {
  origin = await startOrigin();
});

storeContract(async (server, { name }) => {
  await origin.mount(server, name, { prefix: "a prefix+é" });
  return origin.direct;
});
