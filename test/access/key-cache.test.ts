import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { newKeyId } from "../../src/protocol/grants/key-id.ts";
import { callApi, useS3 } from "../doors/s3/fixture.ts";
import { eventually } from "../support/index.ts";

const t = useS3({ vars: { AUTH_TTL_SECONDS: 4 } });
const kv = () => t.server.miniflare.getKVNamespace("CACHE");
const names = async () => (await (await kv()).list()).keys.map(({ name }) => name);

async function cachedKey() {
  await eventually(async () => (await names()).length > 0);
  const before = await names();
  const keys = await t.keysFor({});
  expect((await t.signed("", {}, keys)).status).toBe(200);
  const name = await eventually(async () => (await names()).find((each) => !before.includes(each)) ?? false);
  return { keys, name, value: await (await kv()).get(name) };
}

test("unknown keys write nothing to KV", async () => {
  await cachedKey();
  const before = await names();
  for (let count = 0; count < 50; count++) {
    expect((await t.signed("", {}, { ...t.server.credentials, accessKeyId: newKeyId() })).code).toBe(
      "InvalidAccessKeyId",
    );
  }
  const { name } = await cachedKey();
  expect(await names()).toEqual([...before, name].sort());
});

test("a stale KV cannot keep a revoked key alive past its deadline", async () => {
  const { keys, name, value } = await cachedKey();
  const deadline = Date.now() + 4000;
  await callApi(t.server.endpoint, "POST", "/v1/revoke", t.server.credentials.accessGrant, {
    target: keys.accessGrant,
  });
  await eventually(() => Date.now() > deadline);
  await t.server.restart({ vars: { AUTH_TTL_SECONDS: 3600 } });
  await (await kv()).put(name, value);
  expect((await t.signed("", {}, keys)).text).toContain("revoked");
});

test("a KV value that is damaged, or moved to another key's name, is a miss", async () => {
  const [first, second] = [await cachedKey(), await cachedKey()];
  await t.server.restart({ quiet: true });
  await (await kv()).put(first.name, second.value);
  await (await kv()).put(second.name, "damaged");
  for (const { keys } of [first, second]) expect((await t.signed("", {}, keys)).status).toBe(200);
});

test("no key ID, secret or grant is stored in the clear", async () => {
  const { keys } = await cachedKey();
  await t.server.restart();
  const files = readdirSync(t.server.data, { recursive: true, withFileTypes: true }).filter((file) => file.isFile());
  const stored = files
    .filter(({ name }) => name !== "credentials.json")
    .map((file) => readFileSync(join(file.parentPath, file.name), "latin1"));
  expect(stored.some((text) => text.includes(t.Bucket))).toBe(true);
  for (const { accessKeyId, secretAccessKey, accessGrant } of [keys, t.server.credentials]) {
    expect(
      stored.some((text) => [accessKeyId, secretAccessKey, accessGrant].some((secret) => text.includes(secret))),
    ).toBe(false);
  }
});

test("after a sealing key is added, old keys and new ones both work", async () => {
  const old = await t.keysFor({});
  await t.server.restart({ vars: { SEALING_KEY_2: "a-second-sealing-key-for-this-test" } });
  for (const keys of [old, await t.keysFor({})]) expect((await t.signed("", {}, keys)).status).toBe(200);
});
