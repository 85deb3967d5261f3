import { appendFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, beforeEach, expect, test } from "vitest";
import { keysOf, startNetwork } from "../../client/network.ts";
import { eventually, rawRequest, selvedge, startServer } from "../../support/index.ts";
import { credentialsFileFor, folderOf, objectsIn } from "../folder.ts";

let server;
let network;
let client;
let user;
const SITE = {
  "index.html": "<h1>Café</h1>",
  about: "<!DOCTYPE html>",
  "z/app.js": "1",
  "z/app.css": "a{}",
  _redirects: "/old / 301",
};
const publish = (cwd, ...args) => selvedge(user, ["publish", ".", ...args], { cwd });
const written = () =>
  network.requests.filter(({ method, path }) => method === "PUT" && path.split("/").length > 2).map(({ path }) => path);

beforeAll(async () => {
  server = await startServer({ vars: { CONTENT_TTL_SECONDS: 0 } });
  network = await startNetwork(server);
  client = network.client();
  user = credentialsFileFor(network.credentials);
});
beforeEach(() => network.reset());

test("a built site becomes a working address, and again with only what changed", async () => {
  const cwd = folderOf({
    ...SITE,
    ".env": "secret",
    ".git/config": "secret",
    ".well-known/a.txt": "a",
    "gone.txt": "",
  });
  const host = "www.example.test";
  const get = (path) => rawRequest(server.endpoint, { path, host });
  const first = await publish(cwd, "s3://site/www", "--dns", host);
  const order = written().map((path) => path.slice("/site/www/".length));
  expect([order.slice(0, 4).sort(), order.slice(4, 6).sort(), order.slice(6)]).toEqual([
    [".well-known/a.txt", "gone.txt", "z/app.css", "z/app.js"],
    ["about", "index.html"],
    ["_redirects"],
  ]);
  appendFileSync(server.zoneFile, first.stdout);
  await eventually(async () => expect((await get("/")).text).toBe(SITE["index.html"]));
  const types = await Promise.all(
    ["/", "/about", "/z/app.js", "/z/app.css"].map(async (path) => (await get(path)).headers["content-type"]),
  );
  expect(types).toEqual([
    "text/html; charset=utf-8",
    ...["text/html", "text/javascript", "text/css"].map((type) => expect.stringContaining(type)),
  ]);
  expect([(await get("/old")).status, (await get("/none")).status, (await get("/z/")).text]).toEqual([
    301,
    404,
    expect.not.stringContaining("app.js"),
  ]);

  folderOf({ ...SITE, "z/app.js": "2" }, cwd);
  rmSync(join(cwd, "gone.txt"));
  await client.updateMetadata("site", "www/z/app.css", { contentType: "binary/octet-stream" });
  network.reset();
  const second = (await publish(cwd, "s3://site/www", "--dns", host, "--delete", "--json")).json();
  expect(written().sort()).toEqual(["/site/www/z/app.css", "/site/www/z/app.js"]);
  expect(second).toMatchObject({
    zone: first.stdout,
    isNewKey: false,
    deleted: ["s3://site/www/gone.txt"],
    unchanged: 4,
  });
  expect((await get("/z/app.js")).text).toBe("2");
});

test("without a host it prints a link, and a new one once that is revoked", async () => {
  const cwd = folderOf({ "index.html": "a", "a.txt": "b" });
  const first = (await publish(cwd, "s3://linked", "--json")).json();
  await client.revoke(first.fingerprint);
  const second = (await publish(cwd, "s3://linked", "--json")).json();
  expect([second.isNewKey, await (await fetch(`${second.rawUrl}a.txt`)).text()]).toEqual([true, "b"]);
});

test("when an asset fails, no page goes live and nothing is shared", async () => {
  network.fault = ({ path }) => path.endsWith("app.js") && { status: 403 };
  expect(await publish(folderOf(SITE), "s3://held")).toMatchObject({ code: 4, stdout: "" });
  expect(await keysOf(client.listObjects("held", { recursive: true }))).toEqual(["z/app.css"]);
});

test("a dry run changes nothing, and an empty folder wipes nothing", async () => {
  expect((await publish(folderOf(SITE), "s3://dry", "--dry-run", "--json")).json().transferred).toHaveLength(5);
  expect(network.requests.filter(({ method }) => method !== "GET")).toEqual([]);
  await client.ensureBucket("live");
  await client.upload("live", "index.html", "live");
  expect(await publish(folderOf({}), "s3://live", "--delete")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("Is the site built?"),
  });
  expect(await objectsIn(client, "live", "")).toEqual({ "index.html": "live" });
});

test("it says when the address also opens objects that are not the site's", async () => {
  await client.ensureBucket("mixed");
  await client.upload("mixed", "taxes.pdf", "private");
  expect((await publish(folderOf(SITE), "s3://mixed", "--dry-run")).stderr).toContain(
    "All of s3://mixed is public, and it holds 1 other object, such as taxes.pdf.",
  );
});
