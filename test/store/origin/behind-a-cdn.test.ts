import { expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { signedRequest } from "../../support/signing.ts";
import { bucketAt } from "../contract/bucket.ts";
import { mountScene } from "./scene.ts";

const it = mountScene({ S3_HOSTS: "s3.example.test" });

test.each(["native", "mounted"])("a Fastly-style origin request reads a %s bucket", async (kind) => {
  const { credentials, edgeEndpoint } = it.server;
  const bucket = kind === "native" ? bucketAt(credentials, "assets") : (await it.mount()).here;
  await bucket.s3.createBucket({});
  const { ETag } = await bucket.put("img/a b.png", "0123456789");
  const share = await new Client(credentials).share(bucket.name, "img/", { allow: ["read"] });

  for (const endpoint of [credentials.endpoint, edgeEndpoint]) {
    // What is not signed is added as a CDN adds it, after signing.
    const ask = (unsigned, method = "GET", path = "/img/a%20b.png") =>
      signedRequest(
        { ...share, endpoint, region: "decentralized" },
        {
          method,
          path,
          host: `${bucket.name}.s3.example.test`,
          unsigned: { "accept-encoding": "gzip", "fastly-ff": "a", ...unsigned },
        },
      );
    expect(await ask({})).toMatchObject({ status: 200, text: "0123456789", headers: { etag: ETag } });
    expect(await ask({}, "HEAD")).toMatchObject({ status: 200, headers: { "content-length": "10" } });
    expect(await ask({ range: "bytes=2-3" })).toMatchObject({ status: 206, text: "23" });
    expect((await ask({ "if-none-match": ETag })).status).toBe(304);
    expect([(await ask({}, "GET", "/img/absent")).status, (await ask({}, "GET", "/")).status]).toEqual([404, 403]);
  }
});
