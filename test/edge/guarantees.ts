// What must hold however many isolates and data centres there are. Each check gives the ways in which it did not, so
// that the same checks can be run on broken code.
import { Client } from "../../src/client/index.ts";
import { SITE, stock } from "../support/edge/journeys.ts";
import { bytes, rawRequest } from "../support/index.ts";
import { signedRequest } from "../support/signing.ts";

const AUTH_TTL_SECONDS = 60;
const CONTENT_TTL_SECONDS = 10;
/** The first three have met the bucket before a change. The others are new isolates, in an old centre and a new one. */
const WARM = ["north/1", "north/2", "south/1"];
const EVERYWHERE = [...WARM, "north/3", "west/1"];
let buckets = 0;

async function newBucket(edge, site?) {
  const name = `bucket-${++buckets}`;
  await new Client(edge.server.credentials).createBucket(name);
  return { name, ...(await stock(edge.server, name, site)) };
}

/** The places and doors at which `isRight` does not hold. */
async function wrongAt(edge, places: string[], sends: object, isRight) {
  const wrong = [];
  for (const place of places) {
    for (const [door, send] of Object.entries(sends)) {
      const { reply } = await edge.visit(place, send);
      if (!isRight(reply, door)) wrong.push(`${door} at ${place} gave ${reply.status}`);
    }
  }
  return wrong;
}

const isOk = ({ status }) => status === 200;
const isDenied = ({ status }) => status === 403;

export const GUARANTEES = {
  async "a revocation shows everywhere within its bound"(edge) {
    const { client, keys, page, link, s3 } = await newBucket(edge);
    const sends = { site: page("/"), link: link("part.bin"), get: s3("GET", "part.bin"), put: s3("PUT", "new", "x") };
    const before = await wrongAt(edge, WARM, sends, isOk);
    for (const { accessKeyId } of Object.values(keys)) await client.revoke(accessKeyId);
    // Half way, the copies pass from one cache to the next, which must not start their time again.
    edge.wait(AUTH_TTL_SECONDS / 2);
    await wrongAt(edge, ["north/3"], sends, isOk);
    edge.wait(AUTH_TTL_SECONDS / 2);
    return [...before, ...(await wrongAt(edge, EVERYWHERE, sends, isDenied))];
  },

  async "a change to a bucket's settings shows everywhere within its bound"(edge) {
    const { name } = await newBucket(edge);
    const { credentials, endpoint } = edge.server;
    const setAcl = (acl) =>
      signedRequest(credentials, { method: "PUT", path: `/${name}?acl`, headers: { "x-amz-acl": acl } });
    const sends = {
      list: (headers) => rawRequest(endpoint, { path: `/${name}`, headers }),
      put: (headers) => rawRequest(endpoint, { method: "PUT", path: `/${name}/k`, body: bytes(5000), headers }),
    };
    await setAcl("public-read-write");
    const before = await wrongAt(edge, WARM, sends, isOk);
    await setAcl("private");
    edge.wait(AUTH_TTL_SECONDS);
    return [...before, ...(await wrongAt(edge, EVERYWHERE, sends, isDenied))];
  },

  async "nothing is sent or committed on the Registry's hint alone"(edge) {
    const { name, client } = await newBucket(edge);
    const { endpoint } = edge.server;
    const lie = () =>
      edge.inside.query(
        "REGISTRY",
        "registry",
        "UPDATE bucket_hints SET settings = ? WHERE id IN (SELECT id FROM buckets WHERE name = ?)",
        '{"acl":"public-read-write"}',
        name,
      );
    const list = (headers) => rawRequest(endpoint, { path: `/${name}`, headers });
    const put = (headers) =>
      rawRequest(endpoint, { method: "PUT", path: `/${name}/planted`, body: bytes(5000), headers });
    await lie();
    const wrong = await wrongAt(edge, ["hint-a/1"], { list }, isDenied);
    await lie();
    wrong.push(...(await wrongAt(edge, ["hint-b/1"], { put }, ({ status }) => status === 503)));
    wrong.push(...(await wrongAt(edge, ["hint-b/1", "hint-c/1"], { put }, isDenied)));
    return [
      ...wrong,
      ...(await client.stat(name, "planted").then(
        () => ["an object was committed"],
        () => [],
      )),
    ];
  },

  async "a change to an object shows at the S3 door at once, and at the others within their bound"(edge) {
    const { name, client, page, link, s3 } = await newBucket(edge);
    const web = { site: page("/"), link: link("www/index.html") };
    const get = { get: s3("GET", "www/index.html") };
    const wrong = await wrongAt(edge, WARM, { ...web, ...get }, ({ body }) => body.equals(SITE["index.html"]));
    // Of the same size, in a piece and then inline.
    for (const next of [bytes(SITE["index.html"].length, 9), bytes(100, 1), bytes(100, 2)]) {
      await client.upload(name, "www/index.html", next);
      wrong.push(...(await wrongAt(edge, WARM, get, ({ body }) => body.equals(next))));
      edge.wait(CONTENT_TTL_SECONDS);
      wrong.push(...(await wrongAt(edge, WARM, web, ({ body }) => body.equals(next))));
    }
    await client.deleteObject(name, "www/index.html");
    edge.wait(CONTENT_TTL_SECONDS);
    return [...wrong, ...(await wrongAt(edge, EVERYWHERE, { ...web, ...get }, ({ status }) => status === 404))];
  },

  async "no cache entry serves another tenant"(edge) {
    const { name, client, page, link, s3 } = await newBucket(edge);
    const old = { site: page("/"), link: link("www/index.html"), get: s3("GET", "www/index.html") };
    const wrong = await wrongAt(edge, WARM, old, isOk);

    // The same keys in another bucket, and then the same bucket name in another project.
    const theirs = bytes(SITE["index.html"].length, 7);
    const twin = await newBucket(edge, { ...SITE, "index.html": theirs });
    const isTheirs = ({ body }) => body.equals(theirs);
    wrong.push(...(await wrongAt(edge, WARM, { site: twin.page("/"), link: twin.link("www/index.html") }, isTheirs)));
    await client.deleteBucket(name, { withObjects: true });
    const successor = await edge.server.createProject(`successor-${name}`);
    await new Client(successor).createBucket(name);
    await new Client(successor).upload(name, "www/index.html", theirs);
    const get = (unsigned) => signedRequest(successor, { path: `/${name}/www/index.html`, unsigned });
    edge.wait(CONTENT_TTL_SECONDS);
    wrong.push(...(await wrongAt(edge, EVERYWHERE, old, isDenied)));
    return [...wrong, ...(await wrongAt(edge, EVERYWHERE, { get }, isTheirs))];
  },

  async "no secret is in a cache in the clear"(edge) {
    const { name, keys, page, link, s3 } = await newBucket(edge);
    const byGrant = (headers) =>
      rawRequest(edge.server.endpoint, { path: `/raw/${keys.link.accessGrant}/${name}/part.bin`, headers });
    const wrong = await wrongAt(
      edge,
      WARM,
      { site: page("/"), link: link("part.bin"), get: s3("GET", "part.bin"), byGrant },
      isOk,
    );
    const cached = await edge.cachedTexts();
    for (const space of ["key1/", "site1/", "bucket1/", "/folder1/", "/names/"]) {
      if (!cached.includes(space)) wrong.push(`nothing was cached under ${space}`);
    }
    const secrets = Object.values(keys).flatMap((key) => [key.accessKeyId, key.secretAccessKey, key.accessGrant]);
    return [
      ...wrong,
      ...secrets.filter((secret) => secret && cached.includes(secret)).map(() => "a secret is cached in the clear"),
    ];
  },
};
