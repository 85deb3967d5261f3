import { afterAll, beforeAll, expect, test } from "vitest";
import { s3For } from "../s3/fixture.ts";
import { type Scene, startScene } from "./scene.ts";

let scene: Scene;
beforeAll(async () => {
  scene = await startScene();
});
afterAll(() => scene.stop());

const IndexDocument = { Suffix: "home.html" };
const FILES = {
  "home.html": "home",
  "index.html": "not the index",
  "docs/home.html": "docs",
  "plain/index.html": "plain",
  "moved/page": "old",
  "404.html": "default error",
  "oops.html": "oops",
};

async function siteWith(WebsiteConfiguration: object, files = {}) {
  const site = await scene.site({ ...FILES, ...files });
  const s3 = s3For(scene.server.credentials);
  await s3.putBucketWebsite({ Bucket: site.bucket, WebsiteConfiguration });
  async function visit(path: string) {
    const { status, headers, text } = await site.get(path);
    return `${status} ${headers.location?.replace(site.name, "HOST") ?? text}`;
  }
  return { ...site, s3, visit };
}

test("a site serves the configured index and error page, lists nothing, and goes back when it is deleted", async () => {
  const { visit, s3, bucket, name } = await siteWith({ IndexDocument, ErrorDocument: { Key: "oops.html" } });
  const paths = ["/", "/docs/", "/docs", "/plain/", "/plain", "/absent"];
  const replies = ["200 home", "200 docs", "303 /docs/", "404 oops", "404 oops", "404 oops"];
  expect(await Promise.all(paths.map(visit))).toEqual(replies);
  expect(JSON.stringify(await scene.client.checkSite(name))).toContain("oops.html");
  await s3.deleteBucketWebsite({ Bucket: bucket });
  expect([await visit("/"), await visit("/absent")]).toEqual(["200 not the index", "404 default error"]);
});

test("redirect-all keeps the path and the query", async () => {
  const { visit } = await siteWith({ RedirectAllRequestsTo: { HostName: "www.example.com", Protocol: "https" } });
  expect(await visit("/home.html")).toBe("301 https://www.example.com/home.html");
  expect(await visit("//a%20b/%0d%0a?c=d")).toBe("301 https://www.example.com//a%20b/%0D%0A?c=d");
});

test("routing rules come before files, and those for an error come after _redirects", async () => {
  const missing = { HttpErrorCodeReturnedEquals: "404" };
  const RoutingRules = [
    { Condition: { KeyPrefixEquals: "moved/" }, Redirect: { ReplaceKeyPrefixWith: "né w/" } },
    { Condition: { KeyPrefixEquals: "gone" }, Redirect: { ReplaceKeyWith: "", HttpRedirectCode: "302" } },
    { Condition: { KeyPrefixEquals: "secure/" }, Redirect: { Protocol: "https" } },
    { Condition: { ...missing, KeyPrefixEquals: "docs/" }, Redirect: { HostName: "old.example.com" } },
    { Condition: missing, Redirect: { ReplaceKeyPrefixWith: "#!/" } },
  ];
  const { visit } = await siteWith({ IndexDocument, RoutingRules }, { _redirects: "/docs/rule /home.html 302" });
  for (const [path, reply] of [
    ["/moved/page?a=b", "301 http://HOST/n%C3%A9%20w/page?a=b"],
    ["/gone/far", "302 http://HOST/"],
    ["/secure/a", "301 https://HOST/secure/a"],
    ["/docs/", "200 docs"],
    ["/docs/absent", "301 http://old.example.com/docs/absent"],
    ["/docs/rule", "302 /home.html"],
    ["/app/route", "301 http://HOST/#!/app/route"],
  ]) {
    expect(await visit(path), path).toBe(reply);
  }
});

test("a page that the bucket's policy denies gets the error page, or the rule for 403", async () => {
  const Condition = { HttpErrorCodeReturnedEquals: "403", KeyPrefixEquals: "moved/" };
  const RoutingRules = [{ Condition, Redirect: { ReplaceKeyWith: "login" } }];
  const { visit, s3, bucket } = await siteWith({ IndexDocument, ErrorDocument: { Key: "oops.html" }, RoutingRules });
  const Resource = ["docs/home.html", "moved/*"].map((path) => `arn:aws:s3:::${bucket}/www/${path}`);
  const Statement = { Effect: "Deny", Principal: "*", Action: "s3:GetObject", Resource };
  await s3.putBucketPolicy({ Bucket: bucket, Policy: JSON.stringify({ Statement }) });
  expect([await visit("/docs/"), await visit("/moved/page")]).toEqual(["403 oops", "301 http://HOST/login"]);
});
