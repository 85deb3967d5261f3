import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { encodePath } from "../../src/base/http/url.ts";
import { md5 } from "../doors/s3/fixture.ts";
import { digests } from "../support/digests.ts";
import { awsEnv, rawRequest, run, selvedge, spawnServer, tempDir } from "../support/index.ts";

test("a real folder goes up by the AWS CLI and comes back by S3, by link and as a site, also after a restart", async () => {
  const folder = join(import.meta.dirname, "../../node_modules/itty-router");
  const files = digests(folder);
  expect(Object.keys(files).length).toBeGreaterThan(50);
  const zone = join(tempDir(), "zone.txt");
  const server = await spawnServer({ zone });
  const aws = async (...args: string[]) =>
    expect(await run("aws", ["s3", ...args], { env: awsEnv(server.credentials) })).toMatchObject({ code: 0 });
  await aws("mb", "s3://main-job");
  await aws("sync", folder, "s3://main-job/tree");
  const { rawUrl } = (await selvedge(server, ["share", "s3://main-job/tree/", "--url", "--json"])).json();
  appendFileSync(
    zone,
    (await selvedge(server, ["share", "s3://main-job/tree/", "--dns", "www.example.test", "--json"])).json().zone,
  );

  for (const restarted of [false, true]) {
    if (restarted) await server.restart();
    const back = tempDir();
    await aws("sync", "s3://main-job/tree", back);
    expect(digests(back)).toEqual(files);
    for (const [name, digest] of Object.entries(files)) {
      const link = await rawRequest(server.endpoint, { path: new URL(rawUrl).pathname + encodePath(name) });
      const site = await rawRequest(server.endpoint, { host: "www.example.test", path: `/${encodePath(name)}` });
      expect([md5(link.body), md5(site.body)], name).toEqual([digest, digest]);
    }
  }
});
