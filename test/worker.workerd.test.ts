import { createExecutionContext } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import worker from "../src/worker.ts";

test.each(["localhost/bucket/key", "localhost/raw/key/bucket", "localhost/v1/health/live", "www.example.test/"])(
  "without its secrets, a deployment refuses %s and says which is missing",
  async (address) => {
    const reply = await worker.fetch(
      new Request(`http://${address}`),
      { ...env, SEALING_KEY: undefined },
      createExecutionContext(),
    );
    expect([reply.status, await reply.text()]).toEqual([503, expect.stringContaining("SEALING_KEY is missing")]);
  },
);
