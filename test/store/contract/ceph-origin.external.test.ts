import { beforeAll } from "vitest";
import { startCeph } from "../../support/ceph.ts";
import { originAt } from "../../support/origin.ts";
import { storeContract } from "./contract.ts";

let origin;
beforeAll(async () => {
  origin = await originAt(await startCeph());
});

storeContract(
  async (server, { name }) => {
    await origin.mount(server, name, { prefix: name === "plain" ? "" : "a prefix+é" });
    return origin.direct;
  },
  { needsEveryPart: true },
);
