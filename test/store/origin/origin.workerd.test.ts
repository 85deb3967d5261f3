import { env } from "cloudflare:workers";
import { expect, test, vi } from "vitest";
import { EMPTY_SHA256, parseAuthorization, verifySigV4 } from "../../../src/base/http/sigv4.ts";
import { platformOf } from "../../../src/base/platform.ts";
import { sealKeys } from "../../../src/store/origin/mount.ts";
import { Origin } from "../../../src/store/origin/origin.ts";

const platform = platformOf(env, { waitUntil() {} });
const place = {
  endpoint: "http://s3.localhost:9000",
  originBucket: "media",
  prefix: "p/",
  region: "far-1",
  virtualHost: true,
};
const sealedKeys = sealKeys(platform.config, place, { accessKeyId: "id", secretAccessKey: "secret" });
const mount = { ...place, sealedKeys, readOnly: false, staleSeconds: 0 };
const fetched = vi.spyOn(globalThis, "fetch").mockImplementation(async () => new Response(null));

test("a virtual-host request is signed for the bucket's host and the mount's region, and passes the cache by", async () => {
  await new Origin(platform, mount).send({ method: "HEAD", ref: { key: "a+b.zip" } });
  const [url, { headers, cache, redirect }] = fetched.mock.lastCall;
  expect([url, cache, redirect]).toEqual(["http://media.s3.localhost:9000/p/a%2Bb.zip", "no-store", "manual"]);
  const claim = { ...parseAuthorization(headers.get("authorization")), timestamp: headers.get("x-amz-date") };
  expect(claim.credential.scope).toContain("/far-1/s3/");
  const request = new Request(url, { method: "HEAD", headers: [...headers, ["host", "media.s3.localhost:9000"]] });
  verifySigV4(claim, { request, paths: ["/p/a%2Bb.zip"], query: [], payloadHash: EMPTY_SHA256 }, "secret");
});

test("sealed keys do not open for another prefix", async () => {
  await expect(new Origin(platform, { ...mount, prefix: "" }).send({ method: "GET" })).rejects.toMatchObject({
    code: "Misconfigured",
  });
});
