import { AwsClient } from "aws4fetch";
import { beforeAll, beforeEach, expect, test } from "vitest";
import { bucketAt } from "../../store/contract/bucket.ts";
import { eventually, rawRequest } from "../../support/index.ts";
import { startProxy } from "../../support/origin.ts";
import { startScene } from "../sites/scene.ts";
import { startAuthService, storjGrant, TOKEN } from "./auth-service.ts";

const FILES = {
  "www/index.html": "<h1>home</h1>",
  "www/404.html": "lost",
  "www/a b+c.txt": "0123456789",
  "www/docs/page.txt": "page",
  private: "private",
};

/**
 * What someone who moves from Storj's link sharing sees. It gives the scene, which is ready once the tests run.
 *
 * @param startGateway Gives an S3 service's `keys`, `issue(...)` for a new pair shaped like Storj's, and `revoke(pair)`.
 */
export function migration(startGateway) {
  const it = {
    get: (path, options) => rawRequest(it.server.endpoint, { path, ...options }),
    /** A key that the upstream service knows, and a grant that it registers as that key. */
    async share({ isPublic = true, ...narrowing } = {}) {
      const [keys, grant] = [await it.gateway.issue(narrowing), storjGrant()];
      it.auth.keys.set(keys.accessKeyId, { ...keys, public: isPublic });
      it.auth.grants.set(grant, keys);
      return { ...keys, id: keys.accessKeyId, grant };
    },
  };

  beforeAll(async () => {
    [it.gateway, it.auth] = await Promise.all([startGateway(), startAuthService()]);
    it.proxy = await startProxy(it.gateway.keys.endpoint);
    it.vars = {
      UPSTREAM_AUTH_URL: it.auth.endpoint,
      UPSTREAM_GATEWAY_URL: it.proxy.endpoint,
      UPSTREAM_AUTH_TOKEN: TOKEN,
    };
    Object.assign(it, await startScene({ ...it.vars, CONTENT_TTL_SECONDS: 3600, AUTH_TTL_SECONDS: 3600 }));
    const { s3, put } = bucketAt(it.gateway.keys, "theirs");
    await s3.createBucket({});
    for (const [key, body] of Object.entries(FILES)) await put(key, body);
  });

  beforeEach(() => {
    Object.assign(it.auth, { requests: [], intercept: undefined });
    it.proxy.reset();
  });

  test.each(["id", "grant"])("a Storj link with its %s works by changing only the host", async (form) => {
    const access = (await it.share())[form];
    const file = `${access}/theirs/www/a%20b+c.txt`;
    expect(await it.get(`/raw/${file}`)).toMatchObject({ status: 200, text: "0123456789" });
    expect(await it.get(`/raw/${file}`, { headers: { range: "bytes=2-3" } })).toMatchObject({
      status: 206,
      text: "23",
    });
    expect((await it.get(`/s/${file}`)).text).toContain("a b+c.txt");
    expect((await it.get(`/${file}`)).headers.location).toBe(`/s/${file}`);
    expect((await it.get(`/s/${access}/theirs/www/docs/`)).text).toContain("page.txt");
    expect((await it.get(`/s/${access}/theirs/www/docs`)).status).toBe(303);
    expect((await it.get(`/raw/${access}/theirs/absent`)).status).toBe(404);
    expect((await it.get(`/raw/${access}/no-such-bucket/a`)).status).toBe(404);
    expect(it.auth.requests.map(({ method }) => method)).toEqual([form === "id" ? "GET" : "POST"]);
    expect(it.proxy.requests.filter(({ method, path }) => method === "GET" && path.endsWith("c.txt"))).toHaveLength(1);
  });

  test("a site's records work as they are, with a key ID or a grant in parts", async () => {
    const { id, grant } = await it.share();
    const parts = [`storj-access-1:${grant.slice(0, 200)}`, `storj-access-2:${grant.slice(200)}`];
    for (const access of [[`storj-access:${id}`], parts]) {
      const site = it.host("storj-root:theirs/www", ...access);
      expect(await site.get("/")).toMatchObject({ status: 200, text: "<h1>home</h1>" });
      expect(await site.get("/absent")).toMatchObject({ status: 404, text: "lost" });
    }
  });

  test("a key that is not public needs a signed request", async () => {
    const { id, accessKeyId, secretAccessKey } = await it.share({ isPublic: false });
    const path = `/raw/${id}/theirs/private`;
    const signer = new AwsClient({ accessKeyId, secretAccessKey, service: "linksharing", region: "any", retries: 0 });
    expect(await (await signer.fetch(it.server.endpoint + path)).text()).toBe("private");
    expect((await it.get(path)).status).toBe(403);
    expect((await it.host("storj-root:theirs/www", `storj-access:${id}`).get("/")).status).toBe(403);
  });

  test("what is revoked upstream stops working, cached or not, within AUTH_TTL_SECONDS", async () => {
    const { server } = await startScene({ ...it.vars, CONTENT_TTL_SECONDS: 3600, AUTH_TTL_SECONDS: 1 });
    const share = await it.share();
    const status = async (access) =>
      (await rawRequest(server.endpoint, { path: `/raw/${access}/theirs/private` })).status;
    expect([await status(share.id), await status(share.grant)]).toEqual([200, 200]);
    it.auth.keys.delete(share.id);
    await eventually(async () => (await status(share.id)) === 401);
    await it.gateway.revoke(share);
    await eventually(async () => (await status(share.grant)) === 403);
    await server.stop();
  });

  return it;
}
