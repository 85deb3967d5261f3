import { CreateBucketCommand, PutObjectCommand, type PutObjectCommandInput } from "@aws-sdk/client-s3";
import { expect } from "vitest";
import type { Caveat } from "../../../src/protocol/grants/caveat.ts";
import { narrowMacaroon, parseMacaroon, serialiseMacaroon } from "../../../src/protocol/grants/macaroon.ts";
import { rawRequest, s3Client, type TestServer } from "../../support/index.ts";
import type { RawRequest } from "../../support/raw-request.ts";

type Stored = string | Uint8Array | Omit<PutObjectCommandInput, "Bucket" | "Key">;
export type Shelf = Awaited<ReturnType<typeof shelfOn>>;

/** A bucket to fill and to share. It is made unless it `exists`. */
export async function shelfOn(server: TestServer, bucket: string, { exists = false } = {}) {
  const s3 = s3Client(server.credentials);
  if (!exists) await s3.send(new CreateBucketCommand({ Bucket: bucket }));

  async function api(path: string, body: object) {
    const headers = { authorization: `Bearer ${server.credentials.accessGrant}` };
    const reply = await fetch(server.endpoint + path, { method: "POST", headers, body: JSON.stringify(body) });
    expect(reply.status).toBe(200);
    return reply.json();
  }

  /** A read-and-list grant, narrowed further by `caveat`, and its key. */
  async function share(caveat: Caveat = {}, { isPublic = true, from = server.credentials.accessGrant } = {}) {
    const grant = serialiseMacaroon(narrowMacaroon(parseMacaroon(from), { allow: ["read", "list"], ...caveat }));
    const key = await api("/v1/access", { access_grant: grant, public: isPublic, short_lived: true });
    return { grant, id: key.access_key_id as string, secret: key.secret_key as string };
  }

  const { id, grant } = await share();
  /** In a path, `~` stands for the key ID and the bucket. */
  const pathOf = (path: string, access = id) => path.replace("~", `${access}/${bucket}`);
  return {
    bucket,
    s3,
    id,
    grant,
    share,
    pathOf,
    url: (path: string, access?: string) => server.endpoint + pathOf(path, access),
    under: (prefix: string): Caveat => ({ paths: [{ bucket, prefix }] }),
    revoke: (target: string) => api("/v1/revoke", { target }),

    async put(objects: Record<string, Stored>) {
      const waiting = Object.entries(objects);
      const worker = async () => {
        for (let next = waiting.shift(); next; next = waiting.shift()) {
          const [Key, stored] = next;
          const input =
            typeof stored === "string" || stored instanceof Uint8Array ? { Body: Buffer.from(stored) } : stored;
          await s3.send(new PutObjectCommand({ Bucket: bucket, Key, ...input }));
        }
      };
      await Promise.all(Array.from({ length: 6 }, worker));
    },

    get(path: string, { access, edge, ...request }: RawRequest & { access?: string; edge?: boolean } = {}) {
      return rawRequest(edge ? server.edgeEndpoint : server.endpoint, { ...request, path: pathOf(path, access) });
    },
  };
}
