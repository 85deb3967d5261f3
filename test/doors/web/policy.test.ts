import { expect, test } from "vitest";
import { pageAtEachDoor } from "../../support/doors.ts";
import { usePolicies } from "../s3/policy-fixture.ts";

const t = usePolicies();
const SECRET = "the secret bytes";

/** Each door has served the page once, so the caches hold it. */
async function warmDoors() {
  t.Bucket = `${t.Bucket}-site`;
  const doors = await pageAtEachDoor(t.server, t.Bucket, Buffer.from(SECRET));
  const statuses = async (headers = {}) => {
    const replies = await Promise.all([doors.s3(headers), doors.link(headers), doors.site(headers)]);
    for (const { status, text } of replies) expect(text.includes(SECRET)).toBe(status === 200);
    return replies.map(({ status }) => status);
  };
  expect(await statuses()).toEqual([200, 200, 200]);
  return { ...doors, statuses };
}

test("a Deny holds for links and sites, whatever is cached, and by each visitor's own request", async () => {
  const { statuses } = await warmDoors();
  await t.setPolicy(t.deny("s3:GetObject", "/*", { StringNotLike: { "aws:Referer": "https://a.example/*" } }));
  expect(await statuses()).toEqual([403, 403, 403]);
  expect(await statuses({ referer: "https://a.example/" })).toEqual([200, 200, 200]);
  expect(await statuses({ referer: "https://b.example/" })).toEqual([403, 403, 403]);
});

test("a Deny by tag holds for links and sites, as the tags change", async () => {
  const { statuses } = await warmDoors();
  await t.setPolicy(t.deny("s3:GetObject", "/*", { StringEquals: { "s3:ExistingObjectTag/scan": "infected" } }));
  expect(await statuses()).toEqual([200, 200, 200]);
  const Tagging = { TagSet: [{ Key: "scan", Value: "infected" }] };
  await t.s3.putObjectTagging({ Bucket: t.Bucket, Key: "index.html", Tagging });
  expect(await statuses()).toEqual([403, 403, 403]);
});

test("a folder's archive leaves out what is denied, by key or by tag", async () => {
  const { link } = await warmDoors();
  await Promise.all([
    t.put("f/open", "for all"),
    t.put("f/key", SECRET),
    t.put("f/tag", SECRET, { Tagging: "hide=1" }),
  ]);
  const hidden = { Null: { "s3:ExistingObjectTag/hide": false } };
  await t.setPolicy(t.deny("s3:GetObject", "/f/key"), t.deny("s3:GetObject", "/*", hidden));
  const { text } = await link({}, "f/?download-kind=zip");
  expect(text).toContain("for all");
  expect(text).toContain("cannot read them: 2");
  expect(text).not.toContain(SECRET);
});

test("a Deny of listing a prefix holds for a link's folder and its archive", async () => {
  const { link } = await warmDoors();
  await Promise.all([t.put("closed/k"), t.put("open/k")]);
  await t.setPolicy(t.deny("s3:ListBucket", "", { StringNotLike: { "s3:prefix": "open/*" } }));
  const paths = ["closed/", "closed/?download-kind=zip", "open/?download-kind=zip", "closed/k"];
  expect(await Promise.all(paths.map(async (path) => (await link({}, path)).status))).toEqual([403, 403, 200, 200]);
});

test("an Allow does not widen a link, and a public access block does not close one", async () => {
  await Promise.all([t.put("in/k"), t.put("out/k")]);
  const { accessGrant } = await t.keysFor({ paths: [{ bucket: t.Bucket, prefix: "in/" }] });
  const status = async (key: string) =>
    (await fetch(`${t.server.endpoint}/raw/${accessGrant}/${t.Bucket}/${key}`)).status;
  await t.setPolicy(t.allow("s3:GetObject"));
  expect(await status("out/k")).toBe(403);
  const PublicAccessBlockConfiguration = { IgnorePublicAcls: true, RestrictPublicBuckets: true };
  await t.s3.putPublicAccessBlock({ Bucket: t.Bucket, PublicAccessBlockConfiguration });
  expect(await status("in/k")).toBe(200);
});
