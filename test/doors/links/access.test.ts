import { CreateBucketCommand, PutObjectCommand } from "@aws-sdk/client-s3";
import { AwsV4Signer } from "aws4fetch";
import { beforeAll, describe, expect, test } from "vitest";
import { eventually, s3Client, startServer, type TestServer } from "../../support/index.ts";
import { type Shelf, shelfOn } from "./shelf.ts";

const SECRET = "the secret bytes";
/** Every way to learn of an object or its folder. */
const WAYS = ["/raw/~/in/a.txt", "/s/~/in/a.txt", "/s/~/in/", "/s/~/in", "/raw/~/in/?download-kind=zip"];

let server: TestServer;
let shelf: Shelf;
beforeAll(async () => {
  server = await startServer();
  shelf = await shelfOn(server, "shelf");
  await shelf.put({ "in/a.txt": SECRET, "in/site/index.html": "index", "inside.txt": SECRET, "out/b.txt": SECRET });
  // So that every refusal below is of something that the caches hold.
  for (const way of WAYS) await shelf.get(way);
});

async function expectRefused(access: string, status: number, words: RegExp) {
  for (const way of WAYS) {
    const reply = await shelf.get(way, { access });
    expect(reply.status, way).toBe(status);
    expect(reply.text).toMatch(words);
    for (const secret of [SECRET, "a.txt", access]) expect(reply.text).not.toContain(secret);
  }
}

describe("a link is refused", () => {
  test("once its grant has expired, with 401 for a key ID and 403 for the grant", async () => {
    const { id, grant } = await eventually(() => shelf.share({ notAfter: Date.now() + 1500 }));
    await eventually(async () => (await shelf.get(WAYS[0], { access: id })).status !== 200);
    await expectRefused(id, 401, /This link has expired/);
    await expectRefused(grant, 403, /This link has expired/);
  });

  test("before its grant begins", async () => {
    const { id } = await shelf.share({ notBefore: Date.UTC(2100, 0, 2, 3, 4) });
    await expectRefused(id, 403, /starts to work on .*2 Jan 2100.*03:04 UTC/);
  });

  test("once it, or an ancestor, is revoked", async () => {
    const parent = await shelf.share();
    const child = await shelf.share({}, { from: parent.grant });
    expect((await shelf.get(WAYS[0], { access: child.id })).text).toBe(SECRET);
    await shelf.revoke(parent.id);
    for (const access of [parent.id, parent.grant, child.id]) await expectRefused(access, 403, /revoked/);
  });

  test("when its grant is forged", async () => {
    const at = shelf.grant.length - 10;
    const forged = shelf.grant.slice(0, at) + (shelf.grant[at] === "A" ? "B" : "A") + shelf.grant.slice(at + 1);
    await expectRefused(forged, 403, /AccessDenied/);
  });

  test("for another project's bucket", async () => {
    const other = await server.createProject("other");
    await s3Client(other).send(new CreateBucketCommand({ Bucket: "theirs" }));
    await s3Client(other).send(new PutObjectCommand({ Bucket: "theirs", Key: "k", Body: "x", ACL: "public-read" }));
    await expectRefused((await shelf.share({}, { from: other.accessGrant })).id, 403, /outside what was shared/);
    expect((await shelf.get(`/raw/${shelf.id}/theirs/k`)).status).toBe(403);
  });

  test("outside its prefix, whether or not anything is there", async () => {
    await expectRefused((await shelf.share(shelf.under("out/"))).id, 403, /outside what was shared/);
    const { id: access } = await shelf.share(shelf.under("in"));
    const outside = ["inside.txt", "out/b.txt", "out", "none", "", "in/../out/b.txt", "in/%2E%2E/out/", "?cursor=in"];
    for (const key of outside) expect((await shelf.get(`/raw/~/${key}`, { access })).status, key).toBe(403);
    expect((await shelf.get(`/raw/${access}/no-such-bucket/k`)).status).toBe(403);
    expect((await shelf.get("/raw/~/in/../out/b.txt", { access, edge: true })).status).toBe(403);
  });

  test("when it may only write", async () => {
    await expectRefused((await shelf.share({ allow: ["write"] })).id, 403, /not made to open files/);
  });
});

describe("a narrow link", () => {
  test("finds its own folder without the slash, and links to nothing above it", async () => {
    const { id: access } = await shelf.share(shelf.under("in/"));
    expect((await shelf.get("/s/~/in", { access })).status).toBe(303);
    expect((await shelf.get("/s/~/in/", { access })).text).not.toContain("<nav");
    const trail = /<nav.*<\/nav>/.exec((await shelf.get("/s/~/in/site/index.html", { access })).text)?.[0];
    expect(trail?.match(/href="[^?]*/g)).toEqual(['href="../', 'href="./']);
  });

  test("to one file shows that file and its expiry", async () => {
    const { id: access } = await shelf.share({ ...shelf.under("in/a.txt"), notAfter: Date.now() + 3 * 86_400_000 });
    const { text } = await shelf.get("/s/~/in/a.txt", { access });
    expect(text).toContain(SECRET);
    expect(text).toContain("Link expires in 3 days");
    expect(text).not.toContain("<nav");
  });

  test("that may only list opens previews without content or downloads", async () => {
    const { id: access } = await shelf.share({ allow: ["list"] });
    const preview = await shelf.get("/s/~/in/a.txt", { access });
    expect(preview.text).toMatch(/16 bytes[\s\S]*aria-disabled/);
    expect(preview.text).not.toContain(SECRET);
    expect((await shelf.get("/s/~/in/site/", { access })).text).toMatch(/index\.html/);
    expect((await shelf.get("/s/~/in/", { access })).text).not.toContain("download-kind");
    expect((await shelf.get("/s/~/in/a.tx", { access })).status).toBe(404);
    for (const path of ["/raw/~/in/a.txt", "/s/~/in/a.txt?download", "/s/~/in/a.txt?path=/", WAYS[4]]) {
      expect((await shelf.get(path, { access })).status, path).toBe(403);
    }
  });

  test("that may only read finds files and indexes, and no folder", async () => {
    const { id: access } = await shelf.share({ allow: ["read"] });
    const statuses = {
      "in/a.txt": 200,
      "in/site": 303,
      "in/site/": 200,
      in: 404,
      "in/": 403,
      "in/?download-kind=zip": 403,
    };
    for (const [key, status] of Object.entries(statuses)) {
      expect((await shelf.get(`/raw/~/${key}`, { access })).status, key).toBe(status);
    }
  });
});

describe("a key that is not public", () => {
  let key: { id: string; secret: string };
  beforeAll(async () => {
    key = await shelf.share({}, { isPublic: false });
  });

  const stamp = (time: number) => new Date(time).toISOString().replace(/[-:]|\.\d+/g, "");

  async function signed(path: string, options = {}, sentPath = path) {
    const keys = { accessKeyId: key.id, secretAccessKey: key.secret, service: "linksharing", region: "anywhere" };
    const { headers, url } = await new AwsV4Signer({ url: shelf.url(path, key.id), ...keys, ...options }).sign();
    const query = "signQuery" in options ? url.search : "";
    return shelf.get(sentPath + query, { access: key.id, headers: Object.fromEntries(headers) });
  }

  test("is refused unsigned", () => expectRefused(key.id, 403, /not public/));

  test("works signed, with any region and any key ID in the header", async () => {
    expect((await signed("/raw/~/in/a.txt?download=1&a=b%20c")).text).toBe(SECRET);
    expect((await signed("/raw/~/in/a.txt", { accessKeyId: "ignored" })).text).toBe(SECRET);
    expect((await signed("/raw/~/in/a.txt", { datetime: stamp(Date.now() - 10 * 60_000) })).text).toBe(SECRET);
  });

  test.each([
    ["the wrong secret", { secretAccessKey: "wrong" }, /does not match/],
    ["another service", { service: "other" }, /linksharing/],
    ["a time 20 minutes past", { datetime: stamp(Date.now() - 20 * 60_000) }, /15 minutes/],
    ["a time 30 minutes ahead", { datetime: stamp(Date.now() + 30 * 60_000) }, /15 minutes/],
    ["a signature in the query", { signQuery: true }, /not public/],
  ])("is refused with %s", async (_name, options, words) => {
    const reply = await signed("/raw/~/in/a.txt", options);
    expect(reply.status).toBe(403);
    expect(reply.text).toMatch(words);
  });

  test("is refused with a signature of another path or query, or a malformed one", async () => {
    expect((await signed("/raw/~/in/a.txt", {}, "/raw/~/out/b.txt")).status).toBe(403);
    expect((await signed("/raw/~/in/a.txt", {}, "/raw/~/in/a.txt?download")).status).toBe(403);
    const headers = { authorization: "AWS4-HMAC-SHA256 nonsense" };
    expect((await shelf.get("/raw/~/in/a.txt", { access: key.id, headers })).status).toBe(403);
  });

  test("may be signed over the path as sent, with its time in Date", async () => {
    await shelf.put({ "in/a b+.txt": SECRET });
    const date = stamp(Date.now());
    const url = shelf.url("/raw/~/in/a%20b+.txt", key.id);
    const keys = { accessKeyId: key.id, secretAccessKey: key.secret, service: "linksharing", region: "r" };
    const signer = new AwsV4Signer({ url, ...keys, datetime: date });
    const canonicalHeaders = `date:${date}\nhost:${new URL(url).host}`;
    Object.assign(signer, { encodedPath: new URL(url).pathname, signedHeaders: "date;host", canonicalHeaders });
    const headers = { date, authorization: await signer.authHeader() };
    expect((await shelf.get("/raw/~/in/a%20b+.txt", { access: key.id, headers })).text).toBe(SECRET);
  });
});
