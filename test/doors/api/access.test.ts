import { describe, expect, test } from "vitest";
import { fingerprintOf, newKeyId } from "../../../src/protocol/grants/key-id.ts";
import { parseMacaroon, serialiseMacaroon } from "../../../src/protocol/grants/macaroon.ts";
import { signedRequest } from "../../support/signing.ts";
import { callApi, narrow, register, useS3 } from "../s3/fixture.ts";

const TOKEN = "a-lookup-token-that-only-this-test-uses";
const t = useS3({ vars: { AUTH_SERVICE_TOKEN: TOKEN } });
const api = (method: string, path: string, token?: string, body?: unknown) =>
  callApi(t.server.endpoint, method, path, token, body);
const root = () => t.server.credentials.accessGrant;
const works = async (keys) => (await signedRequest(keys, {})).status === 200;

describe("the auth service", () => {
  test("a grant is registered, and its key is looked up with the token, in either case", async () => {
    const { json, headers } = await api("POST", "/v1/access", undefined, {
      access_grant: root(),
      public: true,
      usage_tags: ["mcp"],
    });
    expect(json).toEqual({
      access_key_id: expect.stringMatching(/^j[u-x][a-z2-7]{26}$/),
      secret_key: expect.stringMatching(/^j[yz23][a-z2-7]{51}$/),
      endpoint: t.server.endpoint,
    });
    expect(headers).toMatchObject({
      "access-control-allow-origin": "*",
      "access-control-allow-methods": "POST, OPTIONS",
    });
    expect((await api("GET", `/v1/access/${json.access_key_id.toUpperCase()}`, TOKEN)).json).toMatchObject({
      access_grant: root(),
      secret_key: json.secret_key,
      public: true,
      public_project_id: t.server.credentials.projectId,
      usage_tags: ["mcp"],
    });
    for (const token of [undefined, "wrong", root()])
      expect((await api("GET", `/v1/access/${json.access_key_id}`, token)).status).toBe(401);
  });

  const widened = () => serialiseMacaroon({ ...parseMacaroon(narrow(root(), { allow: [] })), caveats: [] });

  test.each([
    ["more than 4 KiB", () => ({ access_grant: "x".repeat(4097) }), 413],
    ["broken JSON", () => "{", 422],
    ["a field of the wrong type", () => ({ access_grant: 5 }), 422],
    ["no grant", () => ({}), 400],
    ["a grant cut short", () => ({ access_grant: root().slice(0, -4) }), 400],
    ["a grant with its caveat taken off", () => ({ access_grant: widened() }), 400],
    ["an expired grant", () => ({ access_grant: narrow(root(), { notAfter: 1 }), short_lived: true }), 400],
    [
      "a grant with under a minute left",
      () => ({ access_grant: narrow(root(), { notAfter: Date.now() + 30_000 }) }),
      400,
    ],
    ["another tag", () => ({ access_grant: root(), usage_tags: ["other"] }), 400],
  ])("a registration with %s is refused in plain text", async (_, body, status) => {
    const reply = await api("POST", "/v1/access", undefined, body());
    expect([reply.status, reply.headers["content-type"]]).toEqual([status, expect.stringContaining("text/plain")]);
  });

  test.each([
    ["GET", "/v1/access/short", 400],
    ["GET", `/v1/access/${newKeyId()}`, 401],
    ["OPTIONS", "/v1/access", 200],
    ["GET", "/v1/access", 405],
    ["GET", "/v1/health/startup", 200],
    ["GET", "/v1/health/live", 200],
    ["GET", "/v1/other", 404],
  ])("%s %s gets %d", async (method, path, status) => {
    expect((await api(method, path, TOKEN)).status).toBe(status);
  });
});

describe("revocation", () => {
  const revoke = (caller: string, target: string) => api("POST", "/v1/revoke", caller, { target });
  const child = (parent: string) => register(t.server.endpoint, narrow(parent, { allow: ["read", "list"] }));

  test.each(["accessGrant", "accessKeyId", "fingerprint"])(
    "by its %s, a grant dies with its descendants and no one else",
    async (name) => {
      const parent = await child(root());
      const [target, sibling] = [await child(parent.accessGrant), await child(parent.accessGrant)];
      const family = [parent, sibling, target, await child(target.accessGrant)];
      expect(await Promise.all(family.map(works))).toEqual([true, true, true, true]);
      expect((await revoke(parent.accessGrant, target[name] ?? fingerprintOf(target.accessKeyId))).status).toBe(200);
      expect(await Promise.all(family.map(works))).toEqual([true, true, false, false]);
      await expect(child(target.accessGrant)).rejects.toThrow("revoked");
      expect((await api("GET", `/v1/access/${target.accessKeyId}`, TOKEN)).status).toBe(401);
      const { shares } = (await api("GET", "/v1/shares", parent.accessGrant)).json;
      expect(Object.fromEntries(shares.map(({ fingerprint, revoked }) => [fingerprint, revoked]))).toEqual(
        Object.fromEntries(family.slice(1).map((keys) => [fingerprintOf(keys.accessKeyId), keys !== sibling])),
      );
    },
  );

  test("only a strict ancestor may revoke", async () => {
    const target = await child(root());
    const others = [
      target,
      await child(target.accessGrant),
      await child(root()),
      await t.server.createProject("stranger"),
    ];
    for (const { accessGrant } of others) expect((await revoke(accessGrant, target.accessKeyId)).status).toBe(403);
    expect(await works(target)).toBe(true);
  });
});

describe("projects", () => {
  const admin = () => t.server.credentials.adminToken;

  test("only the operator makes and lists them, and a name is taken once", async () => {
    for (const token of [undefined, root(), TOKEN])
      expect((await api("POST", "/v1/projects", token, { name: "mine" })).status).toBe(401);
    expect((await api("POST", "/v1/projects", admin(), { name: "Team One" })).status).toBe(201);
    expect((await api("POST", "/v1/projects", admin(), { name: "team one" })).status).toBe(409);
    expect((await api("POST", "/v1/projects", admin(), {})).json.error.message).toBe('"name" is missing.');
    expect((await api("GET", "/v1/projects", admin())).json.projects.map(({ name }) => name)).toContain("Team One");
  });

  test.each([true, false])("a root grant is replaced with keepShares %s, and the buckets stay", async (keepShares) => {
    const name = `project ${keepShares}`;
    const old = await t.server.createProject(name);
    await signedRequest(old, { method: "PUT", path: `/kept-${keepShares}` });
    const share = await register(t.server.endpoint, narrow(old.accessGrant, {}));
    const fresh = (await api("POST", `/v1/projects/${encodeURIComponent(name)}/root`, admin(), { keepShares })).json;
    expect([await works(old), await works(share)]).toEqual([keepShares, keepShares]);
    expect((await signedRequest(fresh, {})).text).toContain(`<Name>kept-${keepShares}<`);
  });
});
