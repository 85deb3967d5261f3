import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, test } from "vitest";
import { eventually, selvedge } from "../../support/index.ts";
import { listen } from "../../support/origin.ts";
import { type Scene, startScene } from "./scene.ts";

let scene: Scene;
beforeAll(async () => {
  scene = await startScene({ LOG_FLUSH_SECONDS: 3600 });
});
afterAll(() => scene.stop());

function isPush({ streams }) {
  const isEntry = ([time, line, ...rest]) => /^\d{19}$/.test(time) && typeof time === "string" && line && !rest.length;
  const isLabel = ([name, value]) => /^[a-zA-Z_]\w*$/.test(name) && typeof value === "string";
  return streams.every(({ stream, values }) => Object.entries(stream).every(isLabel) && values.every(isEntry));
}

/** Loki's push API, in its JSON form. `statuses` are its next answers. */
async function startLoki(...statuses: number[]) {
  const entries = [];
  const { endpoint } = await listen(async (incoming, reply) => {
    const { method, url, headers } = incoming;
    const body = await buffer(incoming);
    if (method !== "POST" || !url.startsWith("/loki/api/v1/push")) return reply.writeHead(404).end();
    if (!headers["x-scope-orgid"]) return reply.writeHead(401).end("no org id");
    const push = JSON.parse(headers["content-encoding"] === "gzip" ? gunzipSync(body) : body);
    if (headers["content-type"] !== "application/json" || !isPush(push)) return reply.writeHead(400).end();
    if (statuses.length > 0) return reply.writeHead(statuses.shift(), { location: url }).end();
    for (const { stream, values } of push.streams) {
      entries.push(...values.map(([time, line]) => ({ labels: stream, time, record: JSON.parse(line), headers, url })));
    }
    reply.writeHead(204).end();
  });
  return { endpoint, entries, keys: () => entries.map(({ record }) => record.key) };
}

test("records reach Loki long before their file is due, under their tenant and door", async () => {
  const loki = await startLoki();
  const bucket = await scene.bucket({ a: "a" }, false);
  const link = await scene.publish(bucket);
  const env = { LOKI_USERNAME: "12345", LOKI_PASSWORD: "hunter2" };
  const url = `${loki.endpoint}/loki/api/v1/push`;
  const shown = (
    await selvedge(scene.server, ["logging", "on", bucket, "--loki", `${url}?key=hunter3`, "--json"], { env })
  ).json();
  expect(shown.loki).toEqual({ url, waiting: 0 });
  await scene.get(`/${bucket}/a`);
  await scene.get(link.raw("a"));
  await scene.get("/a", { host: link.host });
  await eventually(() => loki.entries.length === 3);
  const tenant = scene.tenant(bucket);
  expect(loki.entries.map(({ record }) => record)).toEqual(await scene.logged(bucket, 3));
  for (const { labels, time, record, headers, url } of loki.entries) {
    expect(labels).toEqual({ service_name: "selvedge", tenant, door: record.door });
    expect(BigInt(time)).toBe(BigInt(Date.parse(record.time)) * 1_000_000n);
    expect(headers).toMatchObject({ "x-scope-orgid": tenant, authorization: `Basic ${btoa("12345:hunter2")}` });
    expect(url).toContain("key=hunter3");
  }
  const stored = JSON.stringify(await scene.probe.query("LEDGER", tenant, "SELECT * FROM state"));
  for (const secret of ["hunter", btoa("12345:hunter2")]) expect(stored).not.toContain(secret);
  expect(await scene.archive(tenant)).toEqual([]);
});

test("Loki's tenant can be chosen, and the label still names ours", async () => {
  const loki = await startLoki();
  const bucket = await scene.bucket({}, false);
  const args = ["logging", "on", bucket, "--loki", loki.endpoint, "--loki-org-id", "team-a", "--json"];
  expect((await selvedge(scene.server, args)).json().loki.orgId).toBe("team-a");
  await scene.get(`/${bucket}/k`);
  await eventually(() => loki.entries.length > 0);
  expect(loki.entries).toMatchObject([
    { labels: { tenant: scene.tenant(bucket) }, headers: { "x-scope-orgid": "team-a" } },
  ]);
});

test.each([429, 503, 307])("a push that is answered with %i is sent again", async (status) => {
  const loki = await startLoki(status);
  const bucket = await scene.bucket({}, { loki: { url: loki.endpoint, token: "t0ken" } });
  await scene.get(`/${bucket}/k`);
  await eventually(async () => (await scene.status(bucket)).loki.lastSentAt !== undefined);
  expect(loki.entries).toMatchObject([{ record: { key: "k" }, headers: { authorization: "Bearer t0ken" } }]);
});

test("records that Loki refuses for good hold up no others", async () => {
  const loki = await startLoki(400);
  const bucket = await scene.bucket({}, { loki: { url: loki.endpoint } });
  await scene.get(`/${bucket}/refused`);
  await eventually(async () => expect((await scene.status(bucket)).loki.lastFailure.message).toContain("400"));
  await scene.get(`/${bucket}/taken`);
  await eventually(() => expect(loki.keys()).toEqual(["taken"]));
});

test("a Loki that is added later gets only what comes after", async () => {
  const loki = await startLoki();
  const bucket = await scene.bucket();
  await scene.get(`/${bucket}/before`);
  await scene.logged(bucket, 1);
  await scene.configure(bucket, { loki: { url: loki.endpoint } });
  await scene.get(`/${bucket}/after`);
  await eventually(() => expect(loki.keys()).toEqual(["after"]));
});

test("a bad URL or bad credentials are refused, without being quoted", async () => {
  const { endpoint } = await startLoki();
  const bucket = await scene.bucket({}, false);
  for (const loki of [
    { url: "hunter2" },
    { url: endpoint.replace("//", "//ann:hunter2@") },
    { url: endpoint, password: "hunter2" },
    { url: endpoint, orgId: "a|b" },
    { url: endpoint, orgId: ".." },
    { url: endpoint, token: "hunter2\r\nx: y" },
  ]) {
    const { status, body } = await scene.api("PUT", `/v1/buckets/${bucket}/logging`, { loki });
    expect([status, body.error.code]).toEqual([400, "InvalidArgument"]);
    expect(body.error.message).not.toContain("hunter2");
  }
  expect((await scene.status(bucket)).enabled).toBe(false);
});
