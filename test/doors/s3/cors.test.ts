import { expect, test } from "vitest";
import { preflight } from "../../../src/doors/s3/cors.ts";

test("a preflight may ask about 500 headers, and no more", () => {
  const rules = [{ origins: ["*"], methods: ["PUT"], headers: ["X-*"], expose: [] }];
  const ask = (count: number) => {
    const asked = { "access-control-request-method": "PUT", "access-control-request-headers": "x-a,".repeat(count) };
    return preflight(rules, new Map(Object.entries({ origin: "https://a.test", ...asked })));
  };
  expect(ask(500).status).toBe(200);
  expect(() => ask(501)).toThrow("at most 500 headers");
});
