import { expect, test, vi } from "vitest";
import { log } from "../../src/base/log.ts";
import { newKeyId, newSecretKey } from "../../src/protocol/grants/key-id.ts";
import { eventually, probe, startServer } from "../support/index.ts";
import { signedRequest } from "../support/signing.ts";

test("a line holds no key, grant or secret part of a URL, and stays one line", () => {
  const printed = vi.spyOn(console, "error").mockImplementation(() => {});
  const secrets = [newKeyId(), newSecretKey(), `sg1_${"A".repeat(80)}`, "hook-token", "pa55word"];
  const text = `${secrets.slice(0, 3).join("\n")} https://ada:pa55word@hooks.test/hook-token?a=1 ${"x".repeat(9000)}`;
  log.error(text, new Error(text));
  const [[line]] = printed.mock.calls;
  printed.mockRestore();
  for (const secret of secrets) expect(line).not.toContain(secret);
  expect(line).not.toContain("\n");
  expect(JSON.parse(line).cause).toContain("https://hooks.test ");
  expect(line.length).toBeLessThan(6500);
});

test("the cause of a 500 is logged under the request id that the client is given", async () => {
  const server = await startServer({ quiet: true });
  await signedRequest(server.credentials, { method: "PUT", path: "/logged" });
  await probe(server).inject({ rules: [{ match: "CATALOG.listings" }] });
  const { status, headers, text } = await signedRequest(server.credentials, { path: "/logged" });
  expect(status).toBe(500);
  expect(text).not.toContain("Injected");
  const line = { level: "error", requestId: headers["x-amz-request-id"], cause: "Injected: an internal error." };
  await eventually(() => expect(server.log.map((each) => JSON.parse(each))).toMatchObject([line]));
});
