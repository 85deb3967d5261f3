import { test } from "vitest";
import { spawnServer } from "../../support/index.ts";
import { interruptWrites, vars } from "./interrupted-writes.ts";

const KILLS = Number(process.env.KILLS ?? 5);

test.each(["disk", "simulator"])(
  "on the %s, every acknowledged object is whole after each SIGKILL, and the collection goes on",
  { timeout: 180_000 + KILLS * 60_000 },
  async (storage) => {
    const server = await spawnServer({ vars, storage });
    const counts = await interruptWrites(server, KILLS, () => server.kill("SIGKILL"));
    if (process.env.KILLS) console.log(storage, counts);
    await server.stop();
  },
);
