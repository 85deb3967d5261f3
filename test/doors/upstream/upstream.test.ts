import { expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { newKeyId } from "../../../src/protocol/grants/key-id.ts";
import { narrowMacaroon, parseMacaroon, serialiseMacaroon } from "../../../src/protocol/grants/macaroon.ts";
import { holderOf } from "../../services/logs/scene.ts";
import { eventually, rawRequest, startServer } from "../../support/index.ts";
import { storjGrant } from "./auth-service.ts";
import { migration } from "./migration.ts";

const it = migration(async () => {
  const { credentials } = await startServer();
  const client = new Client(credentials);
  return {
    keys: credentials,
    async issue({ prefix = "", allow = ["read", "list"] }) {
      const grant = narrowMacaroon(parseMacaroon(credentials.accessGrant), {
        allow,
        paths: prefix ? [{ bucket: "theirs", prefix }] : undefined,
      });
      const reply = await fetch(`${credentials.endpoint}/v1/access`, {
        method: "POST",
        body: JSON.stringify({ access_grant: serialiseMacaroon(grant) }),
      });
      const { access_key_id: accessKeyId, secret_key: secretAccessKey } = await reply.json();
      return { accessKeyId, secretAccessKey };
    },
    revoke: ({ accessKeyId }) => client.revoke(accessKeyId),
  };
});

const statusOf = async (path) => (await it.get(path)).status;

test("what one visitor has cached is not served to another whom the gateway denies", async () => {
  const [wide, narrow] = [await it.share(), await it.share({ prefix: "www/" })];
  expect(await statusOf(`/raw/${wide.id}/theirs/private`)).toBe(200);
  expect(await statusOf(`/raw/${narrow.id}/theirs/private`)).toBe(403);
  expect(await statusOf(`/raw/${narrow.grant}/theirs/private`)).toBe(403);
  expect(await statusOf(`/raw/${narrow.id}/theirs/www/404.html`)).toBe(200);
});

test("a key that cannot list gets 404 for what is absent, and a site its error page", async () => {
  const { id } = await it.share({ allow: ["read"] });
  expect(await statusOf(`/raw/${id}/theirs/absent`)).toBe(404);
  expect(await statusOf(`/s/${id}/theirs/www/docs/`)).toBe(403);
  expect(await it.host("storj-root:theirs/www", `storj-access:${id}`).get("/absent")).toMatchObject({
    status: 404,
    text: "lost",
  });
});

test("a key that can only list opens a file's page, and not its bytes", async () => {
  const { id } = await it.share({ allow: ["list"] });
  expect([await statusOf(`/s/${id}/theirs/private`), await statusOf(`/raw/${id}/theirs/private`)]).toEqual([200, 403]);
});

test("a site whose key is narrower than its root serves what the key reaches", async () => {
  const { id } = await it.share({ prefix: "www/docs/" });
  const site = it.host("storj-root:theirs/www", `storj-access:${id}`);
  expect(await site.get("/docs/page.txt")).toMatchObject({ status: 200, text: "page" });
  expect((await site.get("/index.html")).status).toBe(403);
});

test.each([
  ["is sound", {}, "theirs/www", /^ok index .* serves www\/index.html/m],
  ["can be listed", {}, "theirs/www", /^ok root .* are listed/m],
  ["cannot be listed", { allow: ["read"] }, "theirs/www", /^ok root .* are not listed/m],
  ["has no index", {}, "theirs/www/docs", /^failed index .* at the upstream service/m],
  ["has no bucket", {}, "absent/www", /^failed root .*does not exist/m],
  [
    "lies outside its key",
    { prefix: "www/docs/" },
    "theirs/www",
    /^failed root .*gateway does not allow.* storj-root/m,
  ],
])("site check tells of an upstream site that %s", async (_, narrowing, root, finding) => {
  const { id, grant } = await it.share(narrowing);
  const parts = [`storj-access-1:${grant.slice(0, 200)}`, `storj-access-2:${grant.slice(200)}`];
  for (const access of [[`storj-access:${id}`], parts]) {
    const { name } = it.host(`storj-root:${root}`, ...access);
    const headers = { authorization: `Bearer ${it.server.credentials.accessGrant}` };
    const { text } = await it.get(`/v1/sites/${name}/check`, { headers });
    const lines = JSON.parse(text).checks.map(({ status, id, detail, cure }) => [status, id, detail, cure].join(" "));
    expect(lines.join("\n")).toMatch(finding);
    expect(lines).toContainEqual(expect.stringMatching(/^ok key The upstream auth service knows/));
    // These commands reach only this deployment's own buckets.
    expect(text).not.toMatch(/selvedge (share|cp)/);
    for (const secret of [id, grant.slice(0, 50)]) expect(text).not.toContain(secret);
  }
});

test("our own keys and buckets are never asked of upstream, and an upstream key never opens ours", async () => {
  await it.client.createBucket("theirs");
  await it.client.upload("theirs", "private", "ours");
  const own = await it.client.share("theirs", "", { public: true });
  expect((await it.get(`/raw/${own.accessKeyId}/theirs/private`)).text).toBe("ours");
  await it.client.revoke(own.accessKeyId);
  expect(await statusOf(`/raw/${own.accessKeyId}/theirs/private`)).toBe(403);
  expect(it.auth.requests).toEqual([]);
  expect((await it.get(`/raw/${(await it.share()).id}/theirs/private`)).text).toBe("private");
});

test("an unknown key is 401 and a refused grant 400, each asked once, and a damaged grant is not sent", async () => {
  const [id, grant] = [newKeyId(), storjGrant()];
  expect([await statusOf(`/raw/${id}/theirs/a`), await statusOf(`/raw/${id}/theirs/a`)]).toEqual([401, 401]);
  expect([await statusOf(`/raw/${grant}/theirs/a`), await statusOf(`/raw/${grant}/theirs/a`)]).toEqual([400, 400]);
  expect(await statusOf(`/raw/${grant.slice(0, -1)}/theirs/a`)).toBe(400);
  expect(it.auth.requests).toMatchObject([{ method: "GET" }, { body: { access_grant: grant, public: false } }]);
  expect(it.auth.requests[1].headers.authorization).toBeUndefined();
});

test.each([
  ["a failure", 3, (reply) => reply.writeHead(500).end()],
  ["a broken connection", 3, (reply) => reply.destroy()],
  ["a redirect", 1, (reply) => reply.writeHead(307, { location: "/elsewhere" }).end()],
  ["a page", 1, (reply) => reply.end("<html>")],
])("%s from the auth service is 502 after %i tries, and is not remembered", async (_, tries, answer) => {
  const { id } = await it.share();
  it.auth.intercept = (_, reply) => answer(reply);
  const reply = await it.get(`/raw/${id}/theirs/private`, { headers: { accept: "application/json" } });
  expect([reply.status, it.auth.requests.length]).toEqual([502, tries]);
  expect(it.server.log.join("\n")).not.toContain(id);
  it.auth.intercept = undefined;
  expect(await statusOf(`/raw/${id}/theirs/private`)).toBe(200);
});

test("the answer is sealed in KV, and serves a new isolate", async () => {
  const { id, grant, secretAccessKey } = await it.share();
  const stored = async () => {
    const kv = await it.server.miniflare.getKVNamespace("CACHE");
    const { keys } = await kv.list({ prefix: "upstream2/" });
    return Promise.all(keys.map(async ({ name }) => name + (await kv.get(name))));
  };
  const before = (await stored()).length;
  expect(await statusOf(`/raw/${grant}/theirs/private`)).toBe(200);
  await eventually(async () => (await stored()).length > before);
  const all = (await stored()).map((text) => text + Buffer.from(text.slice(74), "base64url")).join();
  for (const secret of [id, grant, secretAccessKey]) expect(all).not.toContain(secret);
  await it.server.restart();
  expect(await statusOf(`/raw/${grant}/theirs/private`)).toBe(200);
  expect(it.auth.requests).toHaveLength(1);
});

test("without the settings, nothing is sent upstream", async () => {
  const { id, grant } = await it.share();
  const get = (access) => rawRequest(it.gateway.keys.endpoint, { path: `/raw/${access}/theirs/private?format=json` });
  expect((await get(grant)).status).toBe(400);
  expect([(await get(id)).status, (await get(newKeyId())).status]).toEqual([403, 401]);
  expect(it.auth.requests).toEqual([]);
});

test("an upstream visitor's refusal stays out of the log of our bucket of the same name", async () => {
  const ours = holderOf(it.server.credentials);
  await it.server.restart({ vars: { ...it.vars, LOG_FLUSH_SECONDS: 1 } });
  const bucket = await ours.bucket();
  const { id } = await it.share();
  expect((await it.host(`storj-root:${bucket}`, `storj-access:${id}`).get("/%ff")).status).toBe(400);
  it.auth.intercept = (_, reply) => reply.end("<html>");
  expect(await statusOf(`/raw/${id}/${bucket}/theirs`)).toBe(502);
  const own = await ours.client.share(bucket, "shared/", { public: true });
  expect(await statusOf(`/raw/${own.accessKeyId}/${bucket}/ours`)).toBe(403);
  const records = await eventually(async () => {
    const all = await ours.records(bucket);
    return all.some(({ door, status }) => door === "link" && status === 403) && all;
  });
  expect(records.filter(({ door }) => door !== "s3").map(({ status }) => status)).toEqual([403]);
});
