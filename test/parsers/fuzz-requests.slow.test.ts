import { beforeAll, test } from "vitest";
import { startServer, type TestServer } from "../support/index.ts";
import { fuzz } from "./fuzz.ts";
import { PARSERS } from "./table.ts";

const REQUESTS = Object.entries(PARSERS).filter(([, { setUp }]) => setUp);

let server: TestServer;
beforeAll(async () => {
  server = await startServer({ entry: "src/worker.ts", quiet: true });
});

test.each(REQUESTS)("%s is never answered with a server error", (_, parser) => fuzz(parser, 50, server));
