import { gunzipSync } from "node:zlib";
import { beforeAll, describe, expect, test } from "vitest";
import { startServer, type TestServer } from "../../support/index.ts";
import { startOrigin } from "../../support/origin.ts";
import { GZIPPED, LARGE, OBJECTS, ROWS } from "./rows.ts";
import { type Shelf, shelfOn } from "./shelf.ts";

let server: TestServer;
beforeAll(async () => {
  server = await startServer();
});

describe.each(["native", "origin"])("a link to a bucket of the %s kind", (kind) => {
  let shelf: Shelf;
  beforeAll(async () => {
    if (kind === "origin") await (await startOrigin()).mount(server, kind);
    shelf = await shelfOn(server, kind, { exists: kind === "origin" });
    await shelf.put(OBJECTS);
  });

  test.each(Object.entries(ROWS))("%s", async (_name, { path, method, send, status, body, lacks, headers = {} }) => {
    const reply = await shelf.get(path, { method, headers: send });
    expect(reply.status).toBe(status);
    if (body instanceof RegExp) expect(reply.text).toMatch(body);
    else if (typeof body === "string") expect(reply.text).toBe(body);
    else if (body) expect(reply.body.equals(body)).toBe(true);
    if (lacks) expect(reply.text).not.toMatch(lacks);
    for (const [name, value] of Object.entries(headers)) {
      if (value instanceof RegExp) expect(reply.headers[name], name).toMatch(value);
      else expect(reply.headers[name], name).toBe(value && shelf.pathOf(value));
    }
  });

  test("a whole grant, or a key ID in capitals, works in place of the key ID", async () => {
    for (const access of [shelf.grant, shelf.id.toUpperCase()]) {
      expect((await shelf.get("/raw/~/ten.txt", { access })).text).toBe("0123456789");
    }
  });

  test("If-Range passes by the date that was sent", async () => {
    const date = (await shelf.get("/raw/~/ten.txt")).headers["last-modified"];
    expect((await shelf.get("/raw/~/ten.txt", { headers: { range: "bytes=1-2", "if-range": date } })).text).toBe("12");
  });

  test("several ranges of a large object hold the right bytes", async () => {
    const { body } = await shelf.get("/raw/~/large.bin", { headers: { range: "bytes=400000-,5-300000" } });
    const [last, first] = [LARGE.subarray(400_000), LARGE.subarray(5, 300_001)].map((part) => body.indexOf(part));
    expect(last).toBeGreaterThan(0);
    expect(first).toBeGreaterThan(last + 300_000);
  });

  test("a member that is sent as gzip unpacks to the member", async () => {
    const { body } = await shelf.get("/raw/~/pack.zip?path=dir/prose.txt", { headers: { "accept-encoding": "gzip" } });
    expect(gunzipSync(body).toString()).toBe(OBJECTS["prose.txt"].Body);
  });

  test("pages of 100 rows give every name once, in order, whatever is hidden", async () => {
    const names = Array.from({ length: 200 }, (_, at) => `${String(at).padStart(3, "0")}${at % 3 ? " é&" : "/"}`);
    const keys = ["", ".file_placeholder", ...names.map((name) => name.replace("/", "/inner"))];
    await shelf.put(Object.fromEntries(keys.map((key) => [`many/${key}`, ""])));
    const first = JSON.parse((await shelf.get("/s/~/many/?format=json")).text);
    const second = JSON.parse(
      (await shelf.get(`/s/~/many/?format=json&cursor=${encodeURIComponent(first.cursor)}`)).text,
    );
    expect(first.entries).toHaveLength(100);
    expect([...first.entries, ...second.entries].map(({ name }) => name)).toEqual(names);
    expect(second.cursor).toBeUndefined();
  });

  test("a folder that fits one page is in a reader's order, and its JSON in the order of keys", async () => {
    const names = ["Zebra", "apple", "img10", "img2"];
    await shelf.put(Object.fromEntries(names.map((name) => [`ordered/${name}`, ""])));
    expect((await shelf.get("/s/~/ordered/")).text).toMatch(/>apple<.*>img2<.*>img10<.*>Zebra</s);
    const { entries } = JSON.parse((await shelf.get("/s/~/ordered/?format=json")).text);
    expect(entries.map(({ name }) => name)).toEqual(names);
  });

  test("a member's reply has a Cache-Status, and a zip that cannot be opened is offered whole", async () => {
    expect((await shelf.get("/raw/~/pack.zip?path=z.txt")).headers["cache-status"]).toMatch(/^Selvedge; /);
    expect((await shelf.get("/s/~/ten.txt?path=/")).text).toContain('href="?download=1"');
  });

  describe("through the edge", () => {
    const browser = { "accept-encoding": "gzip, br" };

    test.each(["GET", "HEAD"])("%s of text keeps its length and its strong ETag", async (method) => {
      const { headers, text } = await shelf.get("/raw/~/prose.txt", { edge: true, method, headers: browser });
      expect(headers).toMatchObject({ "content-length": "3200", etag: expect.stringMatching(/^"/) });
      expect(text).toBe(method === "GET" ? OBJECTS["prose.txt"].Body : "");
    });

    test("a range of text is not compressed", async () => {
      const reply = await shelf.get("/raw/~/prose.txt", { edge: true, headers: { ...browser, range: "bytes=2-5" } });
      expect([reply.status, reply.text]).toEqual([206, "line"]);
    });

    test("stored gzip is not compressed again", async () => {
      const { body, headers } = await shelf.get("/raw/~/meta/packed.txt", { edge: true, headers: browser });
      expect(headers["content-encoding"]).toBe("gzip");
      expect(body.equals(GZIPPED)).toBe(true);
    });

    test("a member is coded as the client asked, not as the edge did", async () => {
      const path = "/raw/~/pack.zip?path=dir/prose.txt";
      const plain = await shelf.get(path, { edge: true });
      expect([plain.headers["content-length"], plain.text]).toEqual(["3200", OBJECTS["prose.txt"].Body]);
      const packed = await shelf.get(path, { edge: true, headers: browser });
      expect(gunzipSync(packed.body).toString()).toBe(plain.text);
    });

    test("a tar.gz is compressed once", async () => {
      const { body } = await shelf.get("/raw/~/docs/?download-kind=tar.gz", { edge: true, headers: browser });
      expect(gunzipSync(body).toString()).toContain("# Guide");
    });
  });
});
