import { inspect } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { Client, Grant, shareUrl, signLink, siteRecords, zoneText } from "../../src/client/index.ts";
import { startServer } from "../support/index.ts";

let server;
let client;
const ODD_KEY = "shared/a b+c%//é?#.txt";

beforeAll(async () => {
  server = await startServer({ vars: { AUTH_TTL_SECONDS: 0 } });
  client = new Client(server.credentials);
  await client.createBucket("photos");
  for (const key of ["shared/cat.txt", ODD_KEY, "shared-not/dog.txt"]) await client.upload("photos", key, key);
});

describe("a grant", () => {
  test("reads back from its text, and says what it allows", () => {
    const notAfter = new Date("2099-01-01");
    const child = client.grant
      .restrict({ allow: ["read", "list"], paths: [{ bucket: "photos" }], notAfter })
      .restrict({ allow: ["read", "write"], paths: [{ bucket: "photos", prefix: "a/" }, { bucket: "other" }] });
    expect(Grant.parse(` ${child}\n`).inspect()).toEqual({
      projectId: server.credentials.projectId,
      fingerprint: expect.stringMatching(/^[0-9a-f]{16}$/),
      depth: 2,
      allow: ["read"],
      paths: [{ bucket: "photos", prefix: "a/" }],
      notAfter,
    });
  });

  test("does not show its text when it is logged", () => {
    expect(inspect(client.grant) + JSON.stringify(client.grant) + inspect(client)).not.toContain("sg1_");
  });

  test.each([
    [{ allow: [] }, /no permission/],
    [{ allow: ["raed"] }, /"raed" is not a permission/],
    [{ paths: [] }, /no path/],
    [{ paths: [{ bucket: "photos", prefix: "a/../b" }] }, /segment/],
    [{ notAfter: new Date("never") }, /valid Date/],
    [{ notBefore: new Date(2), notAfter: new Date(1) }, /end before it starts/],
    [{ expires: new Date() }, /no "expires"/],
  ])("refuses the restriction %j", (restriction, message) => {
    expect(() => client.grant.restrict(restriction)).toThrow(message);
  });

  test("that is cut short is refused as such", () => {
    expect(() => Grant.parse(String(client.grant).slice(0, -9))).toThrow(/damaged or cut short/);
  });

  test("that was narrowed offline is all that a client needs, and binds it", async () => {
    const grant = client.grant.restrict({ allow: ["read"], paths: [{ bucket: "photos", prefix: "shared" }] });
    const narrow = new Client({ endpoint: server.endpoint, accessGrant: String(grant) });
    expect(await (await narrow.download("photos", "shared/cat.txt")).text()).toBe("shared/cat.txt");
    await expect(narrow.stat("photos", "shared-not/dog.txt")).rejects.toThrow(/outside the buckets and prefixes/);
    await expect(narrow.upload("photos", "shared/new", "")).rejects.toMatchObject({ kind: "denied" });
  });
});

describe("a share", () => {
  test("that is public opens by its URLs alone", async () => {
    const share = await client.share("photos", "shared/", { public: true });
    expect(await (await fetch(`${share.rawUrl}cat.txt`)).text()).toBe("shared/cat.txt");
    expect(await (await fetch(share.url)).text()).toContain("cat.txt");
    expect(await (await fetch(shareUrl({ ...share, bucket: "photos", key: ODD_KEY, raw: true }))).text()).toBe(ODD_KEY);
  });

  test("that is not public opens only to a signed request", async () => {
    const share = await client.share("photos", ODD_KEY);
    expect((await fetch(share.rawUrl)).status).toBe(403);
    expect(await (await fetch(share.rawUrl, { headers: await signLink(share.rawUrl, share) })).text()).toBe(ODD_KEY);
  });

  test("needs its prefix, so that options in its place never share a whole bucket", async () => {
    await expect(client.share("photos", { public: true })).rejects.toThrow(/Give the prefix/);
  });

  test("is listed, and revoking it ends its children and spares its siblings", async () => {
    const [parent, sibling] = [await client.share("photos", "shared/"), await client.share("photos", "shared/")];
    const child = await new Client(parent).share("photos", "shared/cat.txt");
    await expect(new Client(child).revoke(parent.accessKeyId)).rejects.toMatchObject({ kind: "denied" });
    expect(await client.revoke(parent.accessKeyId)).toEqual({ fingerprint: parent.fingerprint });
    await expect(new Client(child).stat("photos", "shared/cat.txt")).rejects.toThrow(/revoked/);
    expect(await new Client(sibling).stat("photos", "shared/cat.txt")).toMatchObject({ size: 14 });
    const listed = new Map((await Array.fromAsync(client.listShares())).map((each) => [each.fingerprint, each]));
    expect(listed.get(parent.fingerprint)).toMatchObject({ revoked: true, public: false, createdAt: expect.any(Date) });
    expect(listed.get(sibling.fingerprint)).toMatchObject({ revoked: false, allow: ["read", "list"] });
  });
});

test("a project is made, listed, and given a new root", async () => {
  const first = await client.createProject("acme");
  await expect(client.createProject("acme")).rejects.toMatchObject({ kind: "conflict" });
  await expect(new Client(first).createProject("more")).rejects.toMatchObject({ code: "MissingCredentials" });
  expect((await Array.fromAsync(client.listProjects())).map(({ name }) => name)).toEqual(["acme", "default"]);
  expect((await client.replaceRoot("acme", { keepShares: true })).accessGrant).toBe(first.accessGrant);
  const second = await client.replaceRoot(first.projectId);
  await expect(new Client(first).createBucket("acme")).rejects.toThrow(/revoked/);
  expect(await new Client(second).createBucket("acme")).toMatchObject({ name: "acme" });
});

describe("a site's records", () => {
  const site = { host: "https://Bücher.Example./", bucket: "b", accessKeyId: "key" };

  test("are zone-file text, with what a user wrote escaped", () => {
    expect(zoneText(siteRecords({ ...site, prefix: 'a"\\é\n/', siteTarget: "link.example.net", tls: true }))).toBe(
      [
        "xn--bcher-kva.example. 300 IN CNAME link.example.net.",
        'txt-xn--bcher-kva.example. 300 IN TXT "storj-root:b/a\\"\\\\\\195\\169\\010/"',
        'txt-xn--bcher-kva.example. 300 IN TXT "storj-access:key"',
        'txt-xn--bcher-kva.example. 300 IN TXT "storj-tls:true"\n',
      ].join("\n"),
    );
  });

  test.each(["", "a b.com", "a.com:80", "a.com/path", "*.a.com", "-a.com", "10.0.0.1", `${"a".repeat(60)}.com`])(
    "are refused for the host %j",
    (host) => expect(() => siteRecords({ ...site, host })).toThrow(/not a host's name/),
  );
});
